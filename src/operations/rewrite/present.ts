import type { Section } from '../../model/report.js';
import { accepts } from '../../model/releases/features.js';
import type { Target } from '../../model/target.js';
import { formatCount, formatSize } from '../../model/text.js';
import type { RewriteResult } from './run.js';

const TARGET_REASONS = {
  option: '',
  input: ', which wrote the input',
  data: ', the oldest that will do (--target names another)',
};

function summary(result: RewriteResult): Section {
  const unlessZero = (label: string, count: number): [string, string][] =>
    count > 0 ? [[label, formatCount(count)]] : [];
  const replay: [string, string][] = [
    ['Commands replayed', formatCount(result.commands)],
    ['Commands that failed', formatCount(result.failedCommands)],
  ];
  return {
    title: 'Rewrite',
    facts: [
      ['Input', `${result.input} (${formatSize(result.bytesBefore)})`],
      ['Output', `${result.output} (${formatSize(result.bytesAfter)})`],
      ['Written for', result.target + TARGET_REASONS[result.targetFrom]],
      ['Keys', formatCount(result.keys)],
      ...unlessZero('Function libraries', result.functions),
      ['Expired keys left out', formatCount(result.expiredKeys)],
      ...unlessZero('Expired fields left out', result.expiredFields),
      ...unlessZero('Keys filtered out', result.filteredKeys),
      ...(result.commands > 0 ? replay : []),
      ...unlessZero('Losses', result.losses),
    ],
  };
}

/** A server silently prefers some files to others, so the wrong place costs the data. */
function howToLoad({ format }: RewriteResult, target: Target): string {
  const place = (name: string): string => `Put the output in its data folder as ${name}`;
  if (format === 'rdb')
    return `${place('dump.rdb')}, and start it with "appendonly no": with yes, it would not read a snapshot.`;
  const start = `${place(format === 'aof' ? 'appendonly.aof' : 'appendonlydir')}, and start it with "appendonly yes".`;
  return format === 'aof'
    ? `${start} ${accepts(target, 'multi-part-log') ? 'It' : 'From 7.0 on it'} would read an appendonlydir that is still there instead.`
    : start;
}

export function rewriteSections(result: RewriteResult, target: Target): Section[] {
  const steps = `Stop the server, and move its old files aside. ${howToLoad(result, target)}`;
  return [summary(result), { title: 'To load it', lines: [steps] }];
}
