import { Failure } from '../../model/finding.js';
import type { Input } from '../../input/input.js';
import { suggest, type CarriedOptions } from './suggest.js';

/** Throws unless the input has commands in a known order. Its parts may still be damaged or missing. */
export function requireLog({ kind, path, operand, layout }: Input, given: CarriedOptions = {}): void {
  if (kind === 'snapshot') {
    throw new Failure('input-wrong-kind', `${path} is a snapshot, which holds keys but no commands.`, {
      advice: `It has no history. To see its keys: ${suggest('export', operand, given)}`,
    });
  }
  if (kind === 'unknown') throw new Failure('input-damaged', `${path} is not an AOF.`, { file: path });
  if (!layout?.problem) return;
  throw new Failure('input-damaged', `${path} is invalid: ${layout.problem.reason}.`, {
    file: path,
    advice: `Name one of its parts instead, or see what is wrong: ${suggest('check-aof', operand, given)}`,
  });
}
