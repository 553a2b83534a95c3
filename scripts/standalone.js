// Runs after the build. Makes release/kvtool.cjs, which needs only Node, and release/kvtool, which is the Node that
// runs this script with that file inside it.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { inject } from 'postject';
import { bundle } from './bundle.js';

const [SCRIPT, EXECUTABLE, LICENCES] = ['kvtool.cjs', 'kvtool', 'LICENSES.txt'].map(
  (name) => `release/${name}`,
);
/** From Node's documentation of single executable applications. */
const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

const asComment = (text) => `${text.replace(/^/gm, '// ')}\n`;

function giveUp(why) {
  console.error(`Made ${SCRIPT}, but not ${EXECUTABLE}: ${why}`);
  process.exit(1);
}

function nodeLicence() {
  const prefix = dirname(dirname(process.execPath));
  const path = ['LICENSE', 'share/doc/nodejs/LICENSE'].map((name) => join(prefix, name)).find(existsSync);
  if (!path)
    giveUp(`Node's LICENSE, which has to go with it, is not in ${prefix}. Use a Node from nodejs.org.`);
  return `==== Node.js ${process.versions.node} ====\n\n${readFileSync(path, 'utf8')}`;
}

/** The script is in it twice: as the program, and as an asset for its threads to start from. */
async function makeExecutable(licences) {
  const work = mkdtempSync(join(tmpdir(), 'kvtool-build-'));
  const [config, blob] = [join(work, 'config.json'), join(work, 'blob')];
  try {
    writeFileSync(LICENCES, licences);
    const assets = { 'kvtool.cjs': SCRIPT, 'LICENSES.txt': LICENCES };
    writeFileSync(
      config,
      JSON.stringify({ main: SCRIPT, output: blob, assets, disableExperimentalSEAWarning: true }),
    );
    execFileSync(process.execPath, ['--experimental-sea-config', config], { stdio: 'pipe' });
    // Under another name until it is whole, since a bare copy of Node would pass for it.
    const unfinished = join(work, 'kvtool');
    copyFileSync(process.execPath, unfinished);
    chmodSync(unfinished, 0o755);
    await inject(unfinished, 'NODE_SEA_BLOB', readFileSync(blob), { sentinelFuse: FUSE });
    copyFileSync(unfinished, EXECUTABLE);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

rmSync('release', { recursive: true, force: true });
mkdirSync('release');
const licences = readFileSync('dist/bundle/LICENSES.txt', 'utf8');
await bundle({
  file: SCRIPT,
  codeSplitting: false,
  postBanner: '#!/usr/bin/env node',
  postFooter: asComment(licences),
});
chmodSync(SCRIPT, 0o755);

if (process.platform !== 'linux') giveUp('it can be built only on Linux.');
if (process.config.variables.node_shared)
  giveUp(
    'this Node needs a shared library of its own, so a copy would not run elsewhere. Use one from nodejs.org.',
  );
await makeExecutable(`${licences}\n${nodeLicence()}`);
console.log(`Made ${SCRIPT} and ${EXECUTABLE}.`);
