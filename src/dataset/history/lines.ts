import { NO_TRANSACTION, type LogCursor } from '../../aof/decode/cursor.js';
import { writeJsonBytes } from '../../io/json-bytes.js';
import type { Writer } from '../../io/writer.js';
import type { Command } from '../../model/command.js';
import { Span } from '../../model/span.js';
import { escapeControls, formatCount, formatSize, formatTime, printable } from '../../model/text.js';

const [SPACE, QUOTE, APOSTROPHE, BACKSLASH, COMMA, NEWLINE] = Buffer.from(' "\'\\,\n');
const LONGEST_SHOWN = 200;
const MOST_SHOWN = 32;

/** Writes the cursor's command as one line. `part` is the name by which a position refers to its file. */
export type LineWriter = (cursor: LogCursor, part: string) => void;

/** Remembers the last answer, since files and times come in long runs. */
function lastOf<Key>(make: (key: Key) => string): (key: Key) => string {
  let last: { key: Key; text: string } | undefined;
  return (key) => (last && last.key === key ? last : (last = { key, text: make(key) })).text;
}

const SHOWN_NAMES: string[] = [];

function shownName(command: Command): string {
  const { spec } = command;
  if (!spec) return command.word(0).toUpperCase();
  return (SHOWN_NAMES[spec.id] ??= spec.name.split('|')[0].toUpperCase());
}

function isBareWord({ buffer, start, end }: Span): boolean {
  for (let i = start; i < end; i++) {
    const byte = buffer[i];
    if (byte <= SPACE || byte > 126 || byte === QUOTE || byte === APOSTROPHE || byte === BACKSLASH)
      return false;
  }
  return end > start;
}

/** In the quoting of redis-cli. */
function writeWord(out: Writer, word: Span, longest: number): void {
  if (word.length > longest) out.text(`"${printable(word.view(), longest)}"(${formatSize(word.length)})`);
  else if (isBareWord(word)) out.bytes(word.buffer, word.start, word.end);
  else {
    out.byte(QUOTE);
    // In pieces, since a string has a largest size.
    for (let at = word.start; at < word.end; at += 1 << 20) {
      out.text(printable(word.buffer.subarray(at, Math.min(word.end, at + (1 << 20)))));
    }
    out.byte(QUOTE);
  }
}

export function textLines(out: Writer, full: boolean): LineWriter {
  const span = new Span();
  const fileText = lastOf(escapeControls);
  const timeText = lastOf((time: number | null) => (time === null ? '-' : formatTime(1000 * time)));
  const [longest, most] = full ? [Infinity, Infinity] : [LONGEST_SHOWN, MOST_SHOWN];
  return ({ command, time, db }, part) => {
    out.text(`${fileText(part)}:${command.offset} ${timeText(time)} db${db} `);
    if (command.spec) out.text(shownName(command));
    else writeWord(out, command.span(0, span), longest);
    for (let i = 1; i < command.count && i <= most; i++) {
      out.byte(SPACE);
      writeWord(out, command.span(i, span), longest);
    }
    if (command.count - 1 > most) out.text(` ...(${formatCount(command.count - 1 - most)} more)`);
    out.byte(NEWLINE);
  };
}

const jsonText = (text: string): string =>
  JSON.stringify(text).replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);

export function jsonLines(out: Writer): LineWriter {
  const span = new Span();
  const fileText = lastOf(jsonText);
  const partText = lastOf((part: string) => jsonText(part).slice(0, -1));
  return ({ source, command, time, db, transactionStart }, part) => {
    const { offset, endOffset } = command;
    const name = command.spec ? `"${shownName(command)}"` : jsonText(shownName(command));
    out.text(
      `{"file":${fileText(source.name)},"offset":${offset},"length":${endOffset - offset},` +
        `"position":${partText(part)}:${offset}","time":${time},"db":${db},` +
        `"transaction":${transactionStart === NO_TRANSACTION ? null : transactionStart},"command":${name},"args":[`,
    );
    for (let i = 1; i < command.count; i++) {
      if (i > 1) out.byte(COMMA);
      writeJsonBytes(out, command.span(i, span));
    }
    out.text(']}\n');
  };
}
