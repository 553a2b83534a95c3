import type { KeyInfo } from '../model/dataset.js';
import { aboutKey, Failure, finding, type Finding, type FindingCode } from '../model/finding.js';
import { formatCount, plural, quoted } from '../model/text.js';

const MOST_LISTED = 1000;
const MOST_KINDS_NAMED = 8;

interface Loss {
  what: string;
  key: { db: number; name: Buffer } | null;
}

function toFinding(code: FindingCode, verb: string, { what, key }: Loss): Finding {
  if (!key) return finding(code, `${verb}: ${what}.`);
  const message = `${verb} from key ${quoted(key.name)} (db ${key.db}): ${what}.`;
  return finding(code, message, aboutKey(key.db, key.name));
}

/** Gathers what an output cannot hold. The counts are whole; the list stops at 1,000. */
export class Losses {
  count = 0;
  private readonly serious: Loss[] = [];
  private readonly minor: Loss[] = [];
  private seriousCount = 0;
  /** For each kind of serious loss, the keys that it befalls. */
  private readonly kinds = new Map<string, number>();
  /** What was told of the latest key. It may tell the same thing for each of its members. */
  private latest: { db: number; name: Buffer; told: Set<string> } | null = null;

  readonly note = (key: KeyInfo | null, what: string, minor = false): void => {
    if (key ? this.isRepeat(key, what) : this.kinds.has(what)) return;
    this.count++;
    if (!minor) {
      this.seriousCount++;
      this.kinds.set(what, (this.kinds.get(what) ?? 0) + (key ? 1 : 0));
    }
    const list = minor ? this.minor : this.serious;
    if (list.length < MOST_LISTED) list.push({ what, key: key && { db: key.db, name: key.name.copy() } });
  };

  get areSerious(): boolean {
    return this.seriousCount > 0;
  }

  /** `output` reads like "a snapshot for redis-6.2". */
  refusal(output: string, advice: string): Failure {
    const cut = this.seriousCount > MOST_LISTED ? ` The first ${formatCount(MOST_LISTED)} are listed.` : '';
    return new Failure(
      'target-would-lose',
      `Nothing was written, since ${output} cannot hold all the data. It would lose: ${this.summary()}.${cut}`,
      { advice },
      this.serious.map((loss) => toFinding('target-would-lose', 'Would be lost', loss)),
    );
  }

  /** Where there are several, the first sums them up. */
  warnings(code: FindingCode = 'data-left-out', verb = 'Left out'): Finding[] {
    const listed = [...this.serious, ...this.minor].map((loss) => toFinding(code, verb, loss));
    const unlisted = this.count - listed.length;
    return [
      ...(this.seriousCount > 1 ? [finding(code, `${verb} in all: ${this.summary()}.`)] : []),
      ...listed,
      ...(unlisted > 0 ? [finding(code, `${verb}: ${formatCount(unlisted)} more, not listed.`)] : []),
    ];
  }

  private summary(): string {
    const kinds = [...this.kinds]
      .sort(([, first], [, second]) => second - first)
      .map(([what, keys]) => (keys > 0 ? `${what} (${plural(keys, 'key')})` : what));
    const more = kinds.splice(MOST_KINDS_NAMED).length;
    return [...kinds, ...(more > 0 ? [`and ${formatCount(more)} more`] : [])].join('; ');
  }

  private isRepeat({ db, name }: KeyInfo, what: string): boolean {
    if (this.latest?.db !== db || !this.latest.name.equals(name.view()))
      this.latest = { db, name: name.copy(), told: new Set() };
    const { told } = this.latest;
    return told.size === told.add(what).size;
  }
}
