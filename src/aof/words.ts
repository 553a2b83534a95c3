const ESCAPED: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', a: '\x07' };
const SPACES = /[ \t-\r]*/y;
// A vertical tab or a form feed counts as a space, except that it does not end a bare word.
const PIECE = /([^ \t\r\n"']+)|"((?:\\[^]|[^"\\])*)"|'((?:\\'|\\(?!')|[^'\\])*)'/y;

const unescape = (_: string, hex: string | undefined, letter: string): string =>
  hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPED[letter] ?? letter);

export interface Words {
  /** In latin1, like the line. */
  words: string[];
  /** A word goes on after its closing quote, as in `"a"b`. Redis refuses that, and Valkey reads `ab`. */
  runsPastQuote: boolean;
}

/** Splits a line of a manifest or a configuration as the servers do. Null for a quote that is not closed. */
export function splitWords(line: string): Words | null {
  const words: string[] = [];
  let runsPastQuote = false;
  for (let at = 0; ;) {
    SPACES.lastIndex = at;
    at += SPACES.exec(line)?.[0].length ?? 0;
    if (at === line.length) return { words, runsPastQuote };
    let word = '';
    for (let goesOn = true; goesOn;) {
      PIECE.lastIndex = at;
      const match = PIECE.exec(line);
      if (!match) return null;
      at = PIECE.lastIndex;
      const [, bare = '', double = '', single = ''] = match;
      word += bare + double.replace(/\\(?:x([0-9a-fA-F]{2})|([^]))/g, unescape);
      word += single.replaceAll("\\'", "'");
      goesOn = /[^ \t-\r]/.test(line.charAt(at));
      runsPastQuote ||= goesOn && !bare;
    }
    words.push(word);
  }
}

/** The opposite of `splitWords`, for one word. */
export function formatWord(latin1: string): string {
  if (/^[!#-&(-[\]-~]+$/.test(latin1)) return latin1;
  const escape = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `"${latin1.replace(/["\\]/g, '\\$&').replace(/[^ -~]/g, escape)}"`;
}
