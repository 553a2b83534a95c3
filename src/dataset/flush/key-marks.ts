import { Span } from '../../model/span.js';
import { hashOf } from '../../replay/store/bytes.js';
import { Dictionary } from '../../replay/store/dictionary.js';
import { MemoryGuard } from '../../replay/store/memory.js';
import { NONE, Records } from '../../replay/store/records.js';

/** What is known of a key. They combine as bits. */
export const Mark = { writtenLater: 1, readLater: 2, thereAtEnd: 4, destroyed: 8 } as const;

/** Marks for as many keys as memory holds. */
export class KeyMarks {
  private readonly records = new Records(new MemoryGuard());
  private readonly databases = new Map<number, Dictionary>();

  get(db: number, name: Span): number {
    const ref = this.databases.get(db)?.find(name, hashOf(name)) ?? NONE;
    return ref === NONE ? 0 : this.records.tag(ref);
  }

  add(db: number, name: Span, mark: number): void {
    const { records } = this;
    let names = this.databases.get(db);
    if (!names) this.databases.set(db, (names = new Dictionary(records)));
    const hash = hashOf(name);
    const ref = names.find(name, hash);
    if (ref === NONE) names.insert(hash, records.create(mark, name, 0));
    else records.setTag(ref, records.tag(ref) | mark);
  }

  /** One database after another. */
  forEach(visit: (db: number, name: Span, marks: number) => void): void {
    const { records } = this;
    const name = new Span();
    for (const [db, names] of this.databases) {
      for (const ref of names.refs()) visit(db, records.name(ref, name), records.tag(ref));
    }
  }
}
