// Joins the compiled modules into a few CommonJS files for the command line. Loading a hundred ES modules
// takes longer than checking a small file. The library (dist/index.js) stays as tsc wrote it.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'rolldown';

const FOLDER = 'dist/bundle';
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const modules = readdirSync('src', { recursive: true }).map((path) =>
  path.replaceAll('\\', '/').replace(/\.ts$/, ''),
);

// Subcommands and threads are found by file name at run time, so each keeps its name.
const entries = [
  ['main', 'cli/main'],
  ...modules
    .filter((path) => path.startsWith('cli/commands/'))
    .map((path) => [`commands/${basename(path)}`, path]),
  ...modules.filter((path) => path.endsWith('-thread')).map((path) => [basename(path), path]),
];

const asCommonJs = {
  name: 'as-commonjs',
  // chalk has no CommonJS form, so its import() is hidden while all others become require().
  transform: (code) =>
    code.includes("import('chalk')") ? code.replace("import('chalk')", 'IMPORT_CHALK') : null,
  renderChunk: (code) => code.replace('IMPORT_CHALK', "import('chalk')"),
  generateBundle() {
    this.emitFile({ type: 'asset', fileName: 'package.json', source: '{ "type": "commonjs" }\n' });
  },
};

await build({
  input: Object.fromEntries(entries.map(([name, path]) => [name, `dist/${path}.js`])),
  platform: 'node',
  external: (id) => id.split('/')[0] in dependencies,
  plugins: [asCommonJs],
  output: {
    dir: FOLDER,
    cleanDir: true,
    format: 'cjs',
    strict: true,
    dynamicImportInCjs: false,
    comments: false,
    chunkFileNames: 'part-[name].js',
    // What every check needs goes into three files, of which the scan's thread loads two.
    codeSplitting: {
      groups: [
        {
          name: 'base',
          test: /dist.(model.(finding|text|report|span|hash|numbers|target|dataset)|io.(source|reader|writer|disk))\.js/,
          priority: 3,
        },
        { name: 'snapshot', test: /dist.rdb.check.(scan|block-validator)\.js/, priority: 2 },
        { name: 'check', test: /dist.operations.check.run\.js/, priority: 1 },
      ],
    },
  },
});

for (const name of ['base', 'snapshot', 'check']) {
  renameSync(`${FOLDER}/part-${name}.js`, `${FOLDER}/source-${name}.js`);
  const loader = `require('../../bin/precompiled.js').load(module, require.resolve('./source-${name}.js'));\n`;
  writeFileSync(`${FOLDER}/part-${name}.js`, loader);
}

// Functions are compiled when they first run, so the bytecode is saved after a check of each kind.
const warmUp = `
  const { main } = require('./${FOLDER}/main.js');
  main(['check-rdb', 'fixtures/small/dump.rdb'])
    .then(() => main(['check-aof', 'fixtures/torn-tail']))
    .then(require('./bin/precompiled.js').save);`;
execFileSync(process.execPath, ['-e', warmUp], { stdio: ['ignore', 'ignore', 'inherit'] });
