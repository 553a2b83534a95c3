import type { TextDamage, TextDamageKind, TextDoubt } from '../../../diagnosis/text-damage.js';
import type { Source } from '../../../io/source.js';
import { finding, type Finding } from '../../../model/finding.js';
import { EDITOR } from './causes.js';
import { excerptAt } from './excerpt.js';

/** Each follows "The file". */
export const TEXT_DAMAGE_IN_WORDS: Record<TextDamageKind, string> = {
  'utf-16': 'was saved as UTF-16',
  'byte-order-mark': 'has a byte order mark in front',
  'utf-8': 'was converted to UTF-8',
  'utf-8-with-mark': 'was converted to UTF-8, with a byte order mark',
  'replaced-bytes': 'was saved as UTF-8 text',
  'zeros-as-spaces': 'has spaces in place of its zero bytes',
  'lf-line-ends': 'has LF line ends, where a server writes CRLF',
  'cr-line-ends': 'has CR line ends, where a server writes CRLF',
  'extra-cr': 'has a carriage return added before each line feed',
  'crlf-in-values': 'has CRLF in place of the LF inside its values',
  'blank-lines': 'has blank lines between its commands',
  'trailing-blanks': 'has a line end added after its last command',
  'joined-logs': 'holds a second log, with its own snapshot',
  'replication-mark': 'ends with the mark of a replication stream',
};

export function describeTextDoubt(doubt: TextDoubt): string {
  switch (doubt.kind) {
    case 'mixed-line-ends':
      return 'a value may have held both kinds of line end, and nothing says which was where';
    case 'bytes-replaced':
      return 'each byte that was not valid text became the same replacement character';
    case 'checksum-still-wrong':
      return 'undoing that does not make its checksum right';
    case 'zeros-unknown':
      return 'nothing says which spaces were zeros';
    case 'not-commands':
      return `commands cannot hold all of the second snapshot, such as ${doubt.lost}`;
    case 'unreadable':
      return `at offset ${doubt.offset}, ${doubt.reason}`;
  }
}

function prospectOf({ doubt, isPresumed }: TextDamage): string {
  if (doubt) return `The original cannot be restored: ${describeTextDoubt(doubt)}.`;
  return isPresumed
    ? 'So few values show it that a garbled length would look the same.'
    : 'That can be undone exactly.';
}

function joinedLogsFinding(file: Source, { offset, doubt }: TextDamage): Finding {
  const prospect = doubt ? `But ${describeTextDoubt(doubt)}.` : 'Nothing is dropped.';
  const message =
    `Two logs were joined: a second snapshot begins at offset ${offset}, and a server stops there. ` +
    `A repair keeps both, by turning that snapshot into commands. Where both hold a key, the second wins. ${prospect}`;
  const cause = 'One file was appended to another, as with cat.';
  return finding('aof-bad-framing', message, { file: file.name, offset, cause });
}

export function textFinding(file: Source, damage: TextDamage): Finding {
  const { kind, offset } = damage;
  if (kind === 'joined-logs') return joinedLogsFinding(file, damage);
  const message = `The file ${TEXT_DAMAGE_IN_WORDS[kind]}. ${prospectOf(damage)}`;
  const isMark = kind === 'replication-mark';
  return finding(isMark ? 'aof-bad-framing' : 'text-mangled', message, {
    file: file.name,
    offset,
    cause: isMark ? 'The output of "redis-cli --rdb -" was put in place of the AOF.' : EDITOR,
    excerpt: excerptAt(file, Math.min(offset, file.size)),
  });
}
