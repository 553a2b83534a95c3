import { Failure } from '../../model/finding.js';
import { kvtoolCommand } from '../../model/text.js';
import type { Input } from '../../input/input.js';

/** Throws unless the input has commands in a known order. Its parts may still be damaged or missing. */
export function requireLog({ kind, path, operand, layout }: Input): void {
  if (kind === 'snapshot') {
    throw new Failure('input-wrong-kind', `${path} is a snapshot, which holds keys but no commands.`, {
      advice: `It has no history. To see its keys: ${kvtoolCommand('export', operand)}`,
    });
  }
  if (kind === 'unknown') throw new Failure('input-damaged', `${path} is not an AOF.`, { file: path });
  if (!layout?.problem) return;
  throw new Failure('input-damaged', `${path} is invalid: ${layout.problem.reason}.`, {
    file: path,
    advice: `Name one of its parts instead, or see what is wrong: ${kvtoolCommand('check-aof', operand)}`,
  });
}
