import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LAUNCHER } from './cli.js';
import { scratch } from './files.js';

/** A folder that stands for the root of a machine, with kvtool and a server that only says that it started. */
export function machine(files) {
  const root = scratch({
    ...files,
    'bin/kvtool': `#!/bin/sh\nexec "${process.execPath}" "${LAUNCHER}" "$@"\n`,
    'bin/redis-server': '#!/bin/sh\necho server started\n',
  });
  for (const name of ['kvtool', 'redis-server']) chmodSync(join(root, 'bin', name), 0o755);
  for (const name of ['data', 'var/lib/node_exporter']) mkdirSync(join(root, name), { recursive: true });
  const env = { ...process.env, PATH: `${join(root, 'bin')}:${process.env.PATH}` };
  return {
    root,
    read: (name) => readFileSync(join(root, name), 'latin1'),
    write: (name, bytes) => writeFileSync(join(root, name), bytes),
    run(script) {
      const rooted = script.replace(/(?<=[ "])\/(backups|data|var)\b/g, './$1');
      const { status, stdout, stderr } = spawnSync('sh', ['-c', rooted], { cwd: root, env, input: '' });
      return { exit: status, output: `${stdout}${stderr}` };
    },
  };
}
