import type { Range } from '../../model/range.js';
import { learnedMembers, type LearnedMembers } from './partial/members.js';
import type { RecordProbe } from './probe.js';
import { BLOCK, SECTOR } from './sectors.js';

/** A key with fewer elements is searched in no time, and teaches too little. */
const LEAST_LEARNED = 64;
/** Elements at each end of a row that may be something else. */
const DOUBTED = 16;

/**
 * The long rows of elements in the set, sorted set or hash that a break lies in. No record begins among them, and
 * trying each of their bytes as one is most of the cost of a search.
 */
export class ElementRows {
  private readonly known: LearnedMembers | null;
  /** The key has hardly any elements from here on. */
  private readonly limit: number = 0;
  private next: Range = { start: 0, end: 0 };

  constructor(probe: RecordProbe, breakOffset: number) {
    const head = probe.headAt(breakOffset);
    const isPlain = head && ['set', 'zset', 'hash'].includes(head.layout.name);
    const known = (this.known = isPlain ? learnedMembers(probe.source, head) : null);
    if (!known || known.model.count < LEAST_LEARNED || !(known.model.isText || known.model.isUniform)) return;
    this.limit = known.first + 1.5 * known.count * known.model.meanSize;
  }

  /** The next bytes to pass over that end after `offset`. It is empty if none begin before its place. */
  after(offset: number): Range {
    if (offset < this.next.end) return this.next;
    const { known } = this;
    if (!known || offset >= this.limit) return { start: Infinity, end: Infinity };
    for (let at = offset; at < offset + SECTOR; at++) {
      const row = this.rowAt(known, at);
      if (row) return (this.next = row);
    }
    return (this.next = { start: offset + BLOCK, end: offset + BLOCK });
  }

  private rowAt({ reader, model }: LearnedMembers, start: number): Range | null {
    const recent: number[] = [];
    let [first, count] = [start, 0];
    for (let at = start, member; (member = reader.read(at, model.longest)); at = member.end) {
      // The type of a string key reads as an empty string.
      const hasEmpty = member.split === at + 1 || member.end === member.split + 1;
      if (hasEmpty || model.isOdd(member)) break;
      if (count === DOUBTED) first = at;
      recent[count++ % DOUBTED] = at;
    }
    return count > 3 * DOUBTED ? { start: first, end: recent[count % DOUBTED] } : null;
  }
}
