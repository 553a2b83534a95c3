import type { Loss, Losses } from '../../../dataset/losses.js';
import { aboutKey, Failure, finding, type Finding, type FindingCode } from '../../../model/finding.js';
import type { Target } from '../../../model/target.js';
import { formatCount, plural, quoted } from '../../../model/text.js';

const MOST_KINDS_NAMED = 8;

function toFinding(code: FindingCode, verb: string, { what, key }: Loss): Finding {
  if (!key) return finding(code, `${verb}: ${what}.`);
  const name = Buffer.from(key.name);
  return finding(code, `${verb} from key ${quoted(name)} (db ${key.db}): ${what}.`, aboutKey(key.db, name));
}

function summary(losses: Losses): string {
  const kinds = [...losses.kinds]
    .sort(([, first], [, second]) => second - first)
    .map(([what, keys]) => (keys > 0 ? `${what} (${plural(keys, 'key')})` : what));
  const more = kinds.splice(MOST_KINDS_NAMED).length;
  return [...kinds, ...(more > 0 ? [`and ${formatCount(more)} more`] : [])].join('; ');
}

/** `output` reads like "a snapshot for redis-6.2". */
export function lossRefusal(losses: Losses, output: string, advice: string): Failure {
  const { serious, seriousCount } = losses;
  const cut = seriousCount > serious.length ? ` The first ${formatCount(serious.length)} are listed.` : '';
  return new Failure(
    'target-would-lose',
    `Nothing was written, since ${output} cannot hold all the data. It would lose: ${summary(losses)}.${cut}`,
    { advice },
    serious.map((loss) => toFinding('target-would-lose', 'Would be lost', loss)),
  );
}

/** What to tell someone whose output was refused. `able` is a server that has all the features needed. */
export function lossAdvice(refused: Target, able: Target): string {
  const instead = able === refused ? '' : `To keep it, write for a server that can: --target ${able.name}. `;
  return `${instead}To go on without it, pass --allow-loss.`;
}

/** Where there are several, the first sums them up. */
export function lossWarnings(
  losses: Losses,
  code: FindingCode = 'data-left-out',
  verb = 'Left out',
): Finding[] {
  const listed = [...losses.serious, ...losses.minor].map((loss) => toFinding(code, verb, loss));
  const unlisted = losses.count - listed.length;
  return [
    ...(losses.seriousCount > 1 ? [finding(code, `${verb} in all: ${summary(losses)}.`)] : []),
    ...listed,
    ...(unlisted > 0 ? [finding(code, `${verb}: ${formatCount(unlisted)} more, not listed.`)] : []),
  ];
}

/** About module values that are taken as their stored bytes, although their module is known. */
export function undecodedWarnings(undecoded: Losses): Finding[] {
  const listed = undecoded.serious.flatMap(({ what, key }) => {
    if (!key) return [];
    const name = Buffer.from(key.name);
    const message = `The value of key ${quoted(name)} (db ${key.db}) is taken as its stored bytes, since ${what}.`;
    return finding('module-undecoded', message, aboutKey(key.db, name));
  });
  if (listed.length < 2) return listed;
  const all = `${plural(undecoded.seriousCount, 'module value')} could not be decoded: ${summary(undecoded)}.`;
  return [finding('module-undecoded', all), ...listed];
}
