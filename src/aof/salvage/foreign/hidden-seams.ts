import type { Source } from '../../../io/source.js';
import { BLOCK, roundUp } from '../../../rdb/salvage/sectors.js';
import { readRun, seamWithin, type Break, type Run } from './breaks.js';
import { Profile, traitOf, type Trait } from './profile.js';

// About one seam in a hundred leaves the framing whole, and then a stale block has only one break. Its other end
// is where a streak of commands that do not belong, which begins or ends at that break, meets a sector boundary.

/** The chance of a hidden seam, less what it says that the log's own commands go on after it. */
const HIDDEN = Math.log(0.01) + Math.log(10);

/** 1 if a command does not belong to the log, -1 if it does, 0 if it says nothing. */
type Misfit = (trait: Trait) => number;

const byShape =
  (own: Profile): Misfit =>
  ({ shape, isCommand }) =>
    isCommand ? (own.shapes.has(shape) ? -1 : 1) : 0;

const byTime =
  (earlier: Profile): Misfit =>
  ({ shape, time }) => {
    const latest = earlier.latestTime(shape);
    return time === null || latest === null ? 0 : time < latest ? 1 : -1;
  };

/** Holds each time against those before it in the same run. */
function byOwnTime(): Misfit {
  const earlier = new Profile();
  const misfit = byTime(earlier);
  return (trait) => {
    const verdict = misfit(trait);
    if (verdict <= 0) earlier.add(trait);
    return verdict;
  };
}

function scores(source: Source, run: Run, misfit: Misfit, visit: (score: number, entry: Run) => void): void {
  readRun(source, run, (cursor, isCommand) => {
    const trait = traitOf(cursor, isCommand);
    const score = trait && cursor.command.endOffset <= run.end ? misfit(trait) : 0;
    if (score !== 0) visit(score, { start: cursor.command.offset, end: cursor.command.endOffset });
  });
}

/** From the last misfit of the streak that opens a run to the first command that belongs. */
function endOfOpeningStreak(source: Source, run: Run, misfit: Misfit): Run | null {
  let [sum, best, last, found] = [0, 0, null as Run | null, null as Run | null];
  scores(source, run, misfit, (score, entry) => {
    sum += score;
    if (sum > best) [best, last, found] = [sum, entry, null];
    else if (last) found ??= { start: last.start, end: entry.end };
  });
  return found;
}

/** From the last command that belongs to the first misfit of the streak that closes a run. */
function startOfClosingStreak(source: Source, run: Run, misfit: Misfit): Run | null {
  let [sum, fitting, found] = [0, null as Run | null, null as Run | null];
  scores(source, run, misfit, (score, entry) => {
    if (sum === 0 && score > 0) found = fitting && { start: fitting.start, end: entry.end };
    sum = Math.max(0, sum + score);
    if (sum === 0) fitting = entry;
  });
  return sum > 0 ? found : null;
}

/** The command of `window` that spans a page boundary, or else a sector boundary, as a break. */
function breakIn(source: Source, window: Run | null): Break | null {
  if (!window) return null;
  const { seam: sector, evidence, isOnPage } = seamWithin(window.start + 1, window.end - 1);
  if (sector === null) return null;
  const seam = isOnPage ? roundUp(sector, BLOCK) : sector;
  const found = { start: seam, end: seam, seam, isOnPage, evidence: evidence + HIDDEN, isHidden: true };
  readRun(source, window, ({ command: { offset, endOffset } }) => {
    if (offset < seam && seam < endOffset) Object.assign(found, { start: offset, end: endOffset });
  });
  return found;
}

/** Where foreign data would end that begins at the break before `run`. `before` is the run before that break. */
export function hiddenEnd(source: Source, run: Run, before: Profile): Break | null {
  return (
    (before.isSettled ? breakIn(source, endOfOpeningStreak(source, run, byShape(before))) : null) ??
    breakIn(source, endOfOpeningStreak(source, run, byTime(before)))
  );
}

/** Where foreign data would begin that ends at the break after `run`. `after` is the run after that break. */
export function hiddenStart(source: Source, run: Run, after: Profile): Break | null {
  return (
    (after.isSettled ? breakIn(source, startOfClosingStreak(source, run, byShape(after))) : null) ??
    breakIn(source, startOfClosingStreak(source, run, byOwnTime()))
  );
}
