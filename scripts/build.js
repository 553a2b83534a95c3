// Runs after tsc. The library stays as tsc wrote it. The command line is bundled, because loading hundreds of
// ES modules takes longer than checking a small file.
import { writeFileSync } from 'node:fs';
import { bundle } from './bundle.js';
import { embed } from './embed.js';
import { licencesOf } from './licences.js';

const embedded = await embed();
const bundled = await bundle({
  dir: 'dist/bundle',
  cleanDir: true,
  entryFileNames: '[name].cjs',
  chunkFileNames: '[name].cjs',
});
writeFileSync('dist/bundle/LICENSES.txt', licencesOf([...embedded, ...bundled]));
