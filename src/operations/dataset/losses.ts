import type { KeyInfo } from '../../model/dataset.js';
import { aboutKey, Failure, finding, type Finding, type FindingCode } from '../../model/finding.js';
import { plural, quoted } from '../../model/text.js';

const MOST_LISTED = 1000;

interface Loss {
  what: string;
  key: { db: number; name: Buffer } | null;
}

function toFinding(code: FindingCode, verb: string, { what, key }: Loss): Finding {
  if (!key) return finding(code, `${verb}: ${what}.`);
  return finding(
    code,
    `${verb}, of key ${quoted(key.name)} in database ${key.db}: ${what}.`,
    aboutKey(key.db, key.name),
  );
}

/** Gathers what an output cannot hold. The count is whole; the list stops at 1,000. */
export class Losses {
  count = 0;
  private readonly serious: Loss[] = [];
  private readonly minor: Loss[] = [];
  private seriousCount = 0;

  readonly note = (key: KeyInfo | null, what: string, minor = false): void => {
    const list = minor ? this.minor : this.serious;
    const last = list.at(-1);
    // One key can report the same thing for each of its members.
    if (key && last?.what === what && last.key?.db === key.db && last.key.name.equals(key.name.view()))
      return;
    this.count++;
    if (!minor) this.seriousCount++;
    if (list.length < MOST_LISTED) list.push({ what, key: key && { db: key.db, name: key.name.copy() } });
  };

  get areSerious(): boolean {
    return this.seriousCount > 0;
  }

  /** `output` reads like "a snapshot for redis-6.2". */
  refusal(output: string, advice: string): Failure {
    return new Failure(
      'target-would-lose',
      `Nothing was written: ${output} would lose ${plural(this.seriousCount, 'thing')}.`,
      { advice },
      this.serious.map((loss) => toFinding('target-would-lose', 'Would be lost', loss)),
    );
  }

  warnings(code: FindingCode = 'data-left-out', verb = 'Left out'): Finding[] {
    const listed = [...this.serious, ...this.minor].map((loss) => toFinding(code, verb, loss));
    const unlisted = this.count - listed.length;
    return unlisted > 0 ? [...listed, finding(code, `${verb}: ${plural(unlisted, 'more thing')}.`)] : listed;
  }
}
