import { readRange, type Source } from '../../../io/source.js';
import { afterAnnotations, commandHeadAt, isSelect } from '../../../model/resp.js';
import { UNSEEN_REACH } from '../../../rdb/salvage/sectors.js';
import type { CursorOptions } from '../../decode/cursor.js';
import { findBreaks, readRun, type Break, type Run } from './breaks.js';
import { hiddenEnd, hiddenStart } from './hidden-seams.js';
import { foreignMargins } from './labels.js';
import { Profile } from './profile.js';

// After a crash, a disk block can hold what an earlier log had there. Its commands parse, and they are wrong.
//
// 1. Split the log into runs of whole commands at its breaks, and add the seams that left no break.
// 2. Weigh each break: foreign data begins and ends on a sector boundary, with no unreadable block.
// 3. Weigh each run: foreign data is short, its times lie in the past, and its keys may be unlike the others.
// 4. Choose the reading of the whole file that explains most. A run is foreign, in doubt or the log's own by
//    how much better that reading is than the best one that says otherwise.
// 5. Put both sides of a seam in doubt that nothing accounts for. The block's other end may have left no break.
//
// Evidence is the natural logarithm of a ratio of likelihoods.

const CERTAIN = Math.log(100);
const IN_DOUBT = Math.log(3);
/** Where a run lies counts for at most 100 to 1, and what it holds for at most 1,000 to 1. */
const STRONG = Math.log(100);
const STRONGEST = Math.log(1000);
/** The blocks that a crash leaves unwritten are most often the last. */
const AT_TORN_END = 1.5;
const EACH_STRANGE_COMMAND = 1.5;
/** An earlier log of the same application looks much the same, so likeness says little. */
const ALIKE = Math.log(0.5);
/** Stale pages have both seams on a page boundary, and stale sectors seldom have one there. */
const UNEVEN_SEAMS = -2;
/** The sizes of stale stretches spread evenly over the powers of e from a sector to 64 MB. */
const SIZE_SPREAD = 12;

export type ForeignSign = 'time-runs-backwards' | 'unlike-keys' | 'lone-seam';

/** Bytes of a log that seem to come from another file. */
export interface ForeignStretch {
  /** On sector boundaries, where the breaks show them. */
  start: number;
  end: number;
  /** The whole commands in it. */
  run: Run;
  /** The break before it ends here. Selects from here on decide its database. */
  resumesAt: number;
  commands: number;
  flushes: Run[];
  /** If not, the evidence is thin: it is kept, but for its flushes. */
  isCertain: boolean;
  /** What speaks for it, besides its seams. */
  signs: ForeignSign[];
}

/** A log as runs, with `breaks[i]` between `runs[i]` and `runs[i + 1]`. */
class Runs {
  readonly runs: Run[];
  private readonly profiles = new Map<number, Profile>();
  private readonly longest: number;
  private longestProfile: Profile | undefined = undefined;

  constructor(
    private readonly source: Source,
    whole: Run,
    readonly breaks: Break[],
  ) {
    this.runs = [whole.start, ...breaks.map(({ end }) => end)].map((start, i) => ({
      start,
      end: breaks.at(i)?.start ?? whole.end,
    }));
    this.longest = this.runs.reduce((best, _, i) => (this.size(i) > this.size(best) ? i : best), 0);
  }

  size(index: number): number {
    const run = this.runs[index] as Run | undefined;
    return run ? run.end - run.start : 0;
  }

  hasSeamAfter(index: number): boolean {
    return index >= 0 && (this.breaks.at(index)?.seam ?? null) !== null;
  }

  /** A run's last command may span the seam, and then says nothing about the run. */
  unspliced(index: number): Run {
    const { start, end } = this.runs[index];
    return { start, end: Math.max(start, Math.min(end, this.breaks.at(index)?.seam ?? end)) };
  }

  /** Runs are asked for in order, so only the last few profiles are kept. */
  profile(index: number): Profile {
    if (index === this.longest)
      return (this.longestProfile ??= Profile.of(this.source, this.unspliced(index)));
    const profile = this.profiles.get(index) ?? Profile.of(this.source, this.unspliced(index));
    this.profiles.set(index, profile);
    for (const kept of this.profiles.keys()) if (kept < index - 3) this.profiles.delete(kept);
    return profile;
  }

  /** The runs that show what the log's own commands are like, seen from run `index`. */
  references(index: number): Profile[] {
    const neighbours = [index - 1, index + 1].filter((other) => this.size(other) > 0);
    const others = new Set([this.longest, ...neighbours]);
    others.delete(index);
    return [...others].map((other) => this.profile(other));
  }
}

function withHiddenSeams(source: Source, log: Runs): Break[] {
  return log.runs.flatMap((_, i) => {
    const run = log.unspliced(i);
    const opening = log.hasSeamAfter(i - 1) ? hiddenEnd(source, run, log.profile(i - 1)) : null;
    const closing = log.hasSeamAfter(i) ? hiddenStart(source, run, log.profile(i + 1)) : null;
    const overlap = opening && closing && opening.end > closing.start;
    return [opening, overlap ? null : closing, log.breaks.at(i)].flatMap((found) => found ?? []);
  });
}

function shapeEvidence(log: Runs, index: number): number {
  const references = log.references(index);
  if (!references.some(({ isSettled }) => isSettled)) return 0;
  const { shapes, commands } = log.profile(index);
  let strange = 0;
  for (const [shape, count] of shapes) if (!references.some((own) => own.shapes.has(shape))) strange += count;
  return 2 * strange > commands ? Math.min(STRONGEST, strange * EACH_STRANGE_COMMAND) : ALIKE;
}

/** No earlier log holds a later time than this one's commands before it. */
function timeEvidence(log: Runs, index: number): number {
  if (index === 0) return 0;
  const before = log.profile(index - 1);
  let direction = 0;
  for (const [shape, { latest }] of log.profile(index).clocks)
    direction += Math.sign((before.latestTime(shape) ?? latest) - latest);
  return Math.sign(direction) * STRONGEST;
}

/** A server that starts again on a log that was cut at a page begins with SELECT. */
function isRestart(source: Source, { start }: Run, seam: number | null): boolean {
  const text = readRange(source, start, start + 64).toString('latin1');
  const head = start === seam ? commandHeadAt(text, afterAnnotations(text)) : null;
  return head !== null && isSelect(head);
}

interface RunEvidence {
  total: number;
  signs: ForeignSign[];
}

function weigh(source: Source, log: Runs, index: number, isTorn: boolean): RunEvidence {
  const { runs, breaks } = log;
  const isLast = index === breaks.length;
  if (!log.hasSeamAfter(index - 1) && !log.hasSeamAfter(index)) return { total: -Infinity, signs: [] };
  // Breaks that have nothing to do with each other lie this far apart.
  const meanGap = source.size / runs.length;
  const shortness = Math.log(meanGap / (SIZE_SPREAD * Math.max(1, log.size(index))));
  const [shapes, time] = [shapeEvidence(log, index), timeEvidence(log, index)];
  // Foreign data seldom begins where the log does, or ends between two commands at the end of the file.
  const isUnlikelyEdge =
    index === 0 || (isLast && (!isTorn || isRestart(source, runs[index], breaks[index - 1].seam)));
  const isUneven =
    log.hasSeamAfter(index - 1) &&
    log.hasSeamAfter(index) &&
    breaks[index - 1].isOnPage !== breaks[index].isOnPage;
  const place = (isUnlikelyEdge ? -STRONG : isLast ? AT_TORN_END : 0) + (isUneven ? UNEVEN_SEAMS : 0);
  return {
    total: Math.max(-STRONG, Math.min(shortness, STRONG)) + place + shapes + time,
    signs: [
      ...(time > 0 ? (['time-runs-backwards'] as const) : []),
      ...(shapes > 0 ? (['unlike-keys'] as const) : []),
    ],
  };
}

/** Where a run begins and ends if it is foreign. */
function extentOf(source: Source, log: Runs, index: number): Run {
  const run = log.runs[index];
  const after = log.breaks.at(index);
  const start = index > 0 ? (log.breaks[index - 1].seam ?? run.start) : run.start;
  return { start, end: after ? (after.seam ?? run.end) : source.size };
}

/** Whether nothing but a stale block, or a page that a copy skipped, explains the break after run `index`. */
function isLoneSeam(source: Source, log: Runs, index: number, margins: number[]): boolean {
  const found = index < 0 ? undefined : log.breaks.at(index);
  if (!found?.isSplice || !found.isOnPage || Math.max(margins[index], margins[index + 1]) > IN_DOUBT)
    return false;
  // Times would have shown the other end.
  return timeEvidence(log, index + 1) >= 0 && !isRestart(source, log.runs[index + 1], found.seam);
}

/** The parts of a run that a stale block may have brought which begins before it, or ends after it. */
function withinReach(source: Source, run: Run, isAfterSeam: boolean, isBeforeSeam: boolean): Run[] {
  const [head, tail] = [
    { start: run.start, end: run.start },
    { start: run.end, end: run.end },
  ];
  if (isAfterSeam || isBeforeSeam)
    readRun(source, run, ({ command: { offset, endOffset } }) => {
      if (isAfterSeam && offset < run.start + UNSEEN_REACH) head.end = endOffset;
      else if (isBeforeSeam && endOffset > run.end - UNSEEN_REACH) tail.start = Math.min(tail.start, offset);
    });
  return (head.end === tail.start ? [run] : [head, tail]).filter(({ start, end }) => end > start);
}

function stretchOf(source: Source, run: Run, extent: Run): Omit<ForeignStretch, 'isCertain' | 'signs'> {
  const stretch = { ...extent, run, resumesAt: run.start, commands: 0 };
  const flushes: Run[] = [];
  readRun(source, run, ({ command }, isCommand) => {
    if (!isCommand) return;
    stretch.commands++;
    if (command.spec?.role === 'flush') flushes.push({ start: command.offset, end: command.endOffset });
  });
  return { ...stretch, flushes };
}

/** The stretches of the commands from `start` on that seem to come from an earlier log, in file order. */
export function findForeignStretches(
  source: Source,
  start: number,
  options: CursorOptions,
): ForeignStretch[] {
  const breaks = findBreaks(source, start, options);
  const tail = breaks.at(-1)?.end === source.size ? breaks.pop() : undefined;
  if (breaks.every(({ seam }) => seam === null)) return [];
  const whole = { start, end: tail?.start ?? source.size };
  const log = new Runs(source, whole, withHiddenSeams(source, new Runs(source, whole, breaks)));
  const weights = log.runs.map((_, index) => weigh(source, log, index, tail !== undefined));
  const margins = foreignMargins(
    weights.map(({ total }) => total),
    log.breaks,
  );
  return log.runs.flatMap((run, index): ForeignStretch[] => {
    if (log.size(index) <= 0) return [];
    if (margins[index] > IN_DOUBT) {
      const stretch = stretchOf(source, run, extentOf(source, log, index));
      return [{ ...stretch, isCertain: margins[index] > CERTAIN, signs: weights[index].signs }];
    }
    const [isAfterSeam, isBeforeSeam] = [index - 1, index].map((each) =>
      isLoneSeam(source, log, each, margins),
    );
    return withinReach(source, run, isAfterSeam, isBeforeSeam).map((part) => ({
      ...stretchOf(source, part, part),
      resumesAt: run.start,
      isCertain: false,
      signs: ['lone-seam'],
    }));
  });
}
