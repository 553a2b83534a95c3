import { Span } from '../../model/span.js';
import { LAYOUTS } from '../format.js';
import { isText, KeyShapes } from './key-shapes.js';
import { MemberReader, type Member } from './partial/member-reader.js';
import { learnedMembers, type LearnedMembers } from './partial/members.js';
import { CREDIBLE, type Candidate, type RecordProbe } from './probe.js';

const FIRST_VERSION_WITH_FIELD_EXPIRY = 12;
const LONGEST_STRANGER = 2048;
const LONG_FIELD = 256;
const ROW_SAMPLE = 100;
const LAYOUT = LAYOUTS['hash-expiring'];

/**
 * In Redis's hash with expiring fields, a field that does not expire is stored exactly as a string key is. After a
 * hole in such a hash, its remaining fields read as a perfect run of keys.
 */
export class FieldRows {
  /** What the fields of the damaged key are like, if it is such a hash. */
  private readonly known: LearnedMembers | null = null;
  private readonly reader: MemberReader | null = null;
  /** The last row that turned out to be keys. */
  private keys = { start: 0, end: 0 };

  constructor(
    private readonly probe: RecordProbe,
    private readonly breakOffset: number,
  ) {
    if (probe.decoder.dialect !== 'redis' || probe.version < FIRST_VERSION_WITH_FIELD_EXPIRY) return;
    const head = probe.headAt(breakOffset);
    if (head?.layout === LAYOUT) this.known = learnedMembers(probe.source, head);
    this.reader = this.known?.reader ?? new MemberReader(probe.source, LAYOUT);
  }

  /** If `first` is one of a row of fields, the offset up to which no record begins. */
  endOfRowAt(first: Candidate): number | null {
    const { probe, reader, known } = this;
    const { shapes, fieldShapes } = probe;
    const { start } = first;
    if (!reader || first.layout !== LAYOUTS.string || (start >= this.keys.start && start < this.keys.end))
      return null;
    let [end, count, expiring, likeFields] = [start, 0, 0, 0];
    const row = new KeyShapes();
    let next: Candidate | null = first;
    for (let field; (field = reader.read(end)); count++) {
      const isPlain = next?.layout === LAYOUTS.string && next.end === field.end;
      if (next && !isPlain && next.weight >= CREDIBLE) break;
      const name = reader.nameAt(end) ?? Span.of('0');
      const isLikeFields =
        (start > this.breakOffset && known?.model.isAlike(field)) || fieldShapes.isFamiliar(name);
      // Any text reads as fields, but not as short ones whose names are alike.
      const isInRow =
        field.end - end <= LONGEST_STRANGER && isText(name) && (count < 2 || row.isFamiliar(name));
      const isStranger = !shapes.isFamiliar(name) && (isLikeFields || isInRow);
      if (count < ROW_SAMPLE) row.learn(name);
      if (!isStranger && !this.isLikeDamagedKey(field, count)) break;
      if (isLikeFields) likeFields++;
      if (!isPlain) expiring++;
      // A seam can give a field a garbage length that spans true keys, so the search goes on inside a long one.
      if (isLikeFields && field.end - end > LONG_FIELD && 2 * likeFields > count) return end + 1;
      end = field.end;
      next = probe.read(end, true);
    }
    // Keys are stored in no order, so strangers in a row are keys only if they last as long as their database.
    const goesOnAsBefore = next?.layout !== undefined && shapes.isFamiliar(probe.decoder.key.name);
    if (2 * likeFields > count || (count > 3 && (expiring > 1 || (goesOnAsBefore && shapes.isWellKnown))))
      return end;
    this.keys = { start, end };
    return null;
  }

  /** For a field that is named as the keys are. Only its value and the hash's count can tell. */
  private isLikeDamagedKey(field: Member, index: number): boolean {
    const { known, probe, reader } = this;
    const name = reader?.nameAt(field.start);
    if (!known || !name || field.start <= this.breakOffset || index >= known.count) return false;
    const ownName = reader?.nameAt(known.first);
    return Boolean(ownName && probe.shapes.isFamiliar(ownName) && known.model.isAlike(field));
  }
}
