import type { SlotSkew, Usage } from '../model/analysis.js';
import { Fingerprint } from '../model/hash.js';
import { copyBytes, Span } from '../model/span.js';
import { printable } from '../model/text.js';
import { HASH_SLOTS, pointAtHashTag, slotOfText } from '../replay/math/hash-slot.js';
import { HeavyHitters } from './heavy-hitters.js';
import type { KeyCounts } from './memory/keyspace.js';
import { count, largestFirst, noUsage, sumOf } from './usage.js';

const TAGS_KEPT = 1 << 15;
const LONGEST_TAG_SHOWN = 64;
/** One byte more shows that a tag was cut. */
const TAG_ROOM = LONGEST_TAG_SHOWN + 1;
const RANGE_SLOTS = 256;

/** How keys and memory are spread over a cluster's slots, and which hash tags weigh most. */
export class SlotTally {
  /** For each slot: its keys, its memory, and its keys that expire. */
  private readonly figures = new Float64Array(3 * HASH_SLOTS);
  private readonly tagged = noUsage();
  private readonly tags = new HeavyHitters(TAGS_KEPT, 'memory');
  private readonly tagTexts = Buffer.alloc(TAGS_KEPT * TAG_ROOM);
  private readonly tagLengths = new Uint8Array(TAGS_KEPT);
  private readonly tagSlots = new Uint16Array(TAGS_KEPT);
  private readonly tag = new Span();
  private readonly fingerprint = new Fingerprint();

  get hasTags(): boolean {
    return this.tagged.keys > 0;
  }

  add(name: Span, memory: number, expires: boolean): void {
    const { figures, tag } = this;
    const isTagged = pointAtHashTag(name, tag);
    const slot = slotOfText(isTagged ? tag : name);
    figures[3 * slot]++;
    figures[3 * slot + 1] += memory;
    if (expires) figures[3 * slot + 2]++;
    if (isTagged) this.addTag(tag, slot, memory);
  }

  keyCounts(): KeyCounts[] {
    const { figures } = this;
    return Array.from({ length: HASH_SLOTS }, (_, slot) => ({
      keys: figures[3 * slot],
      expiring: figures[3 * slot + 2],
    }));
  }

  finish(top: number): SlotSkew {
    const { figures, tagTexts, tagLengths } = this;
    const slots = Array.from({ length: HASH_SLOTS }, (_, slot) => ({
      slot,
      keys: figures[3 * slot],
      memory: figures[3 * slot + 1],
    }));
    const used = slots.filter(({ keys }) => keys > 0).sort(largestFirst);
    const rangeAt = (from: number): Usage & { from: number; to: number } => ({
      from,
      to: from + RANGE_SLOTS - 1,
      ...sumOf(slots.slice(from, from + RANGE_SLOTS)),
    });
    const tags = this.tags.list().sort(largestFirst).slice(0, top);
    return {
      usedSlots: used.length,
      skew: used.length === 0 ? 1 : (used[0].memory * used.length) / sumOf(used).memory,
      largestSlots: used.slice(0, top),
      ranges: Array.from({ length: HASH_SLOTS / RANGE_SLOTS }, (_, index) => rangeAt(index * RANGE_SLOTS)),
      tagged: this.tagged,
      largestTags: tags.map(({ entry, keys, memory, approximate }) => ({
        tag: printable(
          tagTexts.subarray(entry * TAG_ROOM, entry * TAG_ROOM + tagLengths[entry]),
          LONGEST_TAG_SHOWN,
        ),
        slot: this.tagSlots[entry],
        keys,
        memory,
        approximate,
      })),
    };
  }

  private addTag(tag: Span, slot: number, memory: number): void {
    const { halves } = this.fingerprint;
    count(this.tagged, memory);
    this.fingerprint.compute(tag);
    // 53 bits, with the slot among them: two of the tags that are kept are most unlikely to share them.
    const entry = this.tags.add((slot * 2 ** 7 + (halves[0] & 127)) * 2 ** 32 + (halves[1] >>> 0), memory);
    if (!this.tags.isNew) return;
    const length = (this.tagLengths[entry] = Math.min(tag.length, TAG_ROOM));
    copyBytes(tag.buffer, tag.start, tag.start + length, this.tagTexts, entry * TAG_ROOM);
    this.tagSlots[entry] = slot;
  }
}
