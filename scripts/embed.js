// Turns the files in `src` that are not Node modules into modules that export a string, so that
// `import text from '#embedded/NAME'` works in the library and in every bundle, with no file to find at run time.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'rolldown';
import loadWabt from 'wabt';
import { sourcesNamed } from './sources.js';

const FOLDER = 'dist/embedded';

const write = (name, text) =>
  writeFileSync(`${FOLDER}/${name}.js`, `export default ${JSON.stringify(text)};\n`);

async function assemble(path) {
  const parsed = (await loadWabt()).parseWat(path, readFileSync(path, 'utf8'));
  parsed.validate();
  return Buffer.from(parsed.toBinary({}).buffer).toString('base64');
}

/**
 * The zstd library has one decoder for the whole process, which a program that uses both it and kvtool would have
 * to share. It also comes in a package of 36 MB. So kvtool ships a copy of that one module.
 */
async function copyZstd() {
  const output = { file: `${FOLDER}/zstd-library.js`, minify: true };
  return (await build({ input: '@hpcc-js/wasm/zstd', platform: 'node', output })).output[0].moduleIds;
}

/** Returns the modules of other packages that were embedded. */
export async function embed() {
  mkdirSync(FOLDER, { recursive: true });
  write('version', JSON.parse(readFileSync('package.json', 'utf8')).version);
  for (const [name, path] of sourcesNamed(/\.(css|html|txt)$/))
    write(name, readFileSync(`src/${path}`, 'utf8'));
  for (const [name, path] of sourcesNamed(/\.wat$/)) write(name, await assemble(`src/${path}`));
  const modules = await copyZstd();
  for (const [name, path] of sourcesNamed(/\.browser\.[jt]s$/)) {
    const output = { format: 'iife', minify: true };
    const [script] = (await build({ input: `src/${path}`, platform: 'browser', write: false, output }))
      .output;
    write(name.replace(/\.[jt]s$/, ''), script.code);
    modules.push(...script.moduleIds);
  }
  return modules;
}
