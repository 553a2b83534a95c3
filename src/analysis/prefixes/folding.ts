// Turns the ids in one segment of a key's name into `*`. A word is a run of ASCII letters and digits.

export const STAR = 0x2a;
/** A longer segment is taken for an id, whatever it holds. */
export const LONGEST_SEGMENT = 64;

// What a byte is, as bits that can be gathered over a word or a segment.
const DIGIT = 1;
const HEX_LETTER = 2;
const OTHER_LETTER = 4;
/** Joins the parts of a UUID, a date or an address. */
const JOINER = 8;
const OTHER = 16;
const WORD = DIGIT | HEX_LETTER | OTHER_LETTER;
const HEX = DIGIT | HEX_LETTER;

export const KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (/\d/.test(character)) return DIGIT;
  if (/[a-f]/i.test(character)) return HEX_LETTER;
  if (/[g-z]/i.test(character)) return OTHER_LETTER;
  return /[-._]/.test(character) ? JOINER : OTHER;
});

/** Shorter runs of the letters a to f may be words. */
const SHORTEST_HASH = 8;
const SHORTEST_HASH_WITH_DIGIT = 6;
const [UUID_LENGTH, UUID_GROUP] = [36, 4];
const SHORTEST_TOKEN = 16;
const [LOWER_V, LOWER_CASE] = [0x76, 0x20];

/** Whether a whole segment of these kinds is plainly one id: a number, a hash or a UUID. */
export const isPlainId = (kinds: number, length: number): boolean =>
  kinds === DIGIT ||
  (length >= SHORTEST_HASH && (kinds & ~HEX) === 0) ||
  (length === UUID_LENGTH && kinds === (HEX | JOINER)) ||
  length > LONGEST_SEGMENT;

/** How many of a word's first bytes are no id: all of `cart` and `v2`, four of `user42`, none of `3fa9c1`. */
function namePart(bytes: Buffer, start: number, end: number, followsId: boolean): number {
  const length = end - start;
  let kinds = 0;
  let firstDigit = -1;
  let returnsToLetters = 0;
  for (let at = start, previous = 0; at < end; at++) {
    const kind = KINDS[bytes[at]];
    if (kind === DIGIT && firstDigit < 0) firstDigit = at - start;
    if (previous === DIGIT && kind !== DIGIT) returnsToLetters++;
    kinds |= previous = kind;
  }
  const hasDigit = firstDigit >= 0;
  if ((kinds & ~HEX) === 0) {
    const isMixed = followsId || returnsToLetters > 0;
    if (length >= (isMixed ? UUID_GROUP : hasDigit ? SHORTEST_HASH_WITH_DIGIT : SHORTEST_HASH)) return 0;
  }
  if (!hasDigit) return length;
  if (returnsToLetters > 0) return returnsToLetters > 1 || length >= SHORTEST_TOKEN ? 0 : length;
  const isVersion = firstDigit === 1 && length <= 3 && (bytes[start] | LOWER_CASE) === LOWER_V;
  return isVersion ? length : firstDigit;
}

/** Writes the folded segment to `out`, and returns its length. Ids that a joiner connects become one. */
export function foldSegment(bytes: Buffer, start: number, end: number, out: Buffer): number {
  let length = 0;
  let idEnd = -2;
  for (let at = start; at < end;) {
    const wordStart = at;
    let kinds = 0;
    for (; at < end; at++) {
      const kind = KINDS[bytes[at]];
      if ((kind & WORD) === 0) break;
      kinds |= kind;
      out[length++] = bytes[at];
    }
    if (kinds !== 0 && (kinds & (DIGIT | OTHER_LETTER)) !== OTHER_LETTER) {
      const followsId = idEnd === wordStart - 1 && KINDS[bytes[idEnd]] === JOINER;
      const kept = kinds === DIGIT ? 0 : namePart(bytes, wordStart, at, followsId);
      if (wordStart + kept < at) {
        length -= at - wordStart - kept;
        if (kept === 0 && followsId) length--;
        else out[length++] = STAR;
        idEnd = at;
      }
    }
    if (at < end) out[length++] = bytes[at++];
  }
  return length;
}
