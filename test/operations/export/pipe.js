import { spawnSync } from 'node:child_process';
import { expect } from 'vitest';

/** Sends commands to a test's server as a user would, and expects no error. */
export function pipeInto(server, input) {
  const { status, stdout, stderr } = spawnSync('redis-cli', ['-s', server.socketPath, '--pipe'], { input });
  expect(`${status} ${stderr}${stdout}`).toMatch(/^0 [^]*errors: 0,/);
}
