import { spawnSync } from 'node:child_process';
import { describe } from 'vitest';

/** A suite that a program judges. Without the program it is skipped aloud, and in CI it fails. */
export function describeWithProgram(program, suite) {
  const name = `beside the ${program} program`;
  if (spawnSync(program, ['--version']).status === 0) return describe(name, suite);
  if (process.env.CI) throw new Error(`${program} is needed in CI`);
  process.stderr.write(`SKIPPED "${name}": it is not installed\n`);
  return describe.skip(name, suite);
}

/** In one reused buffer, as a file is read. */
export function* chunked(bytes, size) {
  const buffer = Buffer.alloc(size);
  for (let at = 0; at < bytes.length; at += size)
    yield buffer.subarray(0, bytes.copy(buffer, 0, at, at + size));
}
