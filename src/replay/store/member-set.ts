import { Span } from '../../model/span.js';
import { Kind, type Key } from './key.js';
import { Table } from './table.js';

const NO_VALUE = new Span();

/** The set at a key. */
export class MemberSet extends Table {
  constructor(key: Key, expectedBytes = 0) {
    super(key, Kind.set, expectedBytes);
  }

  include(member: Span): void {
    if (!this.has(member)) this.addNew(member);
  }

  addNew(member: Span): void {
    this.add(member, NO_VALUE);
  }
}
