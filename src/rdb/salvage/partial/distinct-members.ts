import type { Source } from '../../../io/source.js';
import { Span } from '../../../model/span.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from '../../decode/duplicates.js';
import { RdbReader } from '../../decode/rdb-reader.js';
import type { Layout } from '../../format.js';
import { indexAt } from '../reading.js';
import type { ElementRun } from './element-runs.js';
import { MemberReader } from './member-reader.js';

/** The starts of the elements whose name stands more than once: `later` copies, and the `first` of each. */
export function repeatedMembers(
  source: Source,
  layout: Layout,
  runs: ElementRun[],
): { first: number[]; later: number[] } {
  const [members, strings, name] = [new MemberReader(source, layout), new RdbReader(source), new Span()];
  const names = new DuplicateFinder();
  const hasExpiryFirst = /^hash-expiring(-pre-release)?$/.test(layout.name);
  const found = { first: [] as number[], later: [] as number[] };
  const pass = (): void => {
    for (const { start, end } of runs) {
      for (let member = members.read(start); member && member.end <= end; member = members.read(member.end)) {
        strings.seek(hasExpiryFirst ? member.split : member.start);
        strings.string(name);
        const first = names.add(name, 0, member.start);
        if (first === NOT_A_DUPLICATE) continue;
        found.first.push(first);
        found.later.push(member.start);
      }
    }
  };
  try {
    pass();
    if (names.needsSecondPass()) pass();
    return found;
  } finally {
    names.reset();
  }
}

/** The runs without the elements that begin at `starts`. */
export function without(source: Source, layout: Layout, runs: ElementRun[], starts: number[]): ElementRun[] {
  const members = new MemberReader(source, layout);
  const pieces = runs.map((run) => [{ ...run }]);
  for (const start of [...new Set(starts)].sort((a, b) => a - b)) {
    const ofRun = pieces[indexAt(runs, start)];
    const last = ofRun[ofRun.length - 1];
    // Only the sum of the counts matters from here on.
    ofRun.push({ start: members.read(start)?.end ?? last.end, end: last.end, count: -1 });
    last.end = start;
  }
  return pieces.flat();
}
