import { writeFileSync } from 'node:fs';
import { build } from 'rolldown';
import { sourcesNamed } from './sources.js';

const ENTRY = 'dist/entry.js';

/** A bundler follows only imports that are spelt out, so the entry lists every thread's script. */
function writeEntry() {
  const threads = sourcesNamed(/-thread\.ts$/).map(
    ([name, path]) => `  '${name.replace(/ts$/, 'js')}': () => import('./${path.replace(/ts$/, 'js')}'),\n`,
  );
  writeFileSync(
    ENTRY,
    `import { start } from './cli/start.js';\n\nstart(__filename, {\n${threads.join('')}});\n`,
  );
}

/** Joins the compiled command line and its dependencies into CommonJS. Returns the modules that went in. */
export async function bundle(output) {
  writeEntry();
  const result = await build({
    input: { kvtool: ENTRY },
    platform: 'node',
    output: { format: 'cjs', strict: true, comments: false, dynamicImportInCjs: false, ...output },
  });
  return result.output.flatMap((chunk) => chunk.moduleIds ?? []);
}
