import { readRange, type Source } from '../io/source.js';
import type { Command } from '../model/command.js';
import { since, targetHas, type Since, type Target } from '../model/target.js';
import { readsVersion } from '../rdb/check/loadable.js';
import { payloadVersion } from '../rdb/decode/payload.js';
import { displayName } from './command-names.js';

// Each row: commands, the arguments that may be options (first:last, counted from the back if negative),
// the options, and the first servers that have them. An older server fails the command and goes on without it.
const OPTION_ROWS = [
  'set 3:-1 keepttl 6.0',
  'set 3:-1 pxat,exat,get 6.2',
  'set 3:-1 ifeq 8.4/8.1',
  'set 3:-1 ifne,ifdeq,ifdne 8.4',
  'expire,pexpire,expireat,pexpireat 3:-1 nx,xx,gt,lt 7.0',
  'flushall,flushdb 1:1 async 4.0',
  'flushall,flushdb 1:1 sync 6.2',
  'restore 4:-1 replace 3.0',
  'restore 4:-1 absttl,idletime,freq 5.0',
  'zadd 2:2 nx,xx,ch,incr 3.0',
  'zadd 2:2 gt,lt 6.2',
  'xadd,xtrim 2:2 nomkstream,minid 6.2',
  'xadd,xtrim 2:2 keepref,delref,acked 8.2',
  'xadd 2:2 idmp,idmpauto 8.6',
  'xsetid 3:-1 entriesadded,maxdeletedid 7.0',
  'xgroup|create,xgroup|setid 5:-1 entriesread 7.0',
  'bitop 1:1 diff,diff1,andor,one 8.2',
];

/** Commands that took fewer arguments at first: how many, and since when they take more. */
const LONGER_FORMS: Partial<Record<string, [number, Since]>> = {
  hset: [4, since('4.0')],
  lpushx: [3, since('4.0')],
  rpushx: [3, since('4.0')],
  spop: [2, since('3.2')],
  lpop: [2, since('6.2')],
  rpop: [2, since('6.2')],
};

interface Options {
  first: number;
  last: number;
  words: string[];
}

/** The last bytes of an argument. They are read from the file, since a huge command is held abridged. */
function unabridgedEnd(command: Command, source: Source, index: number): Buffer {
  if (command.endOffset - command.offset < 1 << 16) return command.bytes(index);
  let end = command.offset;
  for (let line = -1; line <= index; line++) {
    const [head, length] = /^.(\d+)\r\n/.exec(readRange(source, end, end + 16).toString('latin1')) ?? [''];
    end += head.length + (line < 0 ? 0 : Number(length) + 2);
  }
  return readRange(source, end - 18, end - 2);
}

/** Returns a function that says what of a command the target does not have, if anything. */
export function unknownTo(target: Target): (command: Command, source: Source) => string | undefined {
  const lacking = new Map<string, Options[]>();
  for (const [names, range, words, release] of OPTION_ROWS.map((row) => row.split(' '))) {
    if (targetHas(target, since(release))) continue;
    const [first, last] = range.split(':').map(Number);
    for (const name of names.split(','))
      lacking.set(name, [...(lacking.get(name) ?? []), { first, last, words: words.split(',') }]);
  }
  return (command, source) => {
    const { spec, count } = command;
    if (!spec) return undefined;
    const { name } = spec;
    if (!targetHas(target, spec.since)) return displayName(name);
    const longer = LONGER_FORMS[name];
    if (longer && count > longer[0] && !targetHas(target, longer[1]))
      return `${displayName(name)} with more than ${longer[0] - 1} arguments`;
    if (name === 'restore') {
      const version = payloadVersion(unabridgedEnd(command, source, 3));
      if (version !== null && !readsVersion(target, version))
        return `RESTORE of a value in snapshot version ${version}`;
    }
    for (const { first, last, words } of lacking.get(name) ?? []) {
      for (let index = first; index <= (last < 0 ? count + last : last); index++) {
        const option = words.find((word) => command.is(index, word));
        if (option) return `${displayName(name)} with ${option.toUpperCase()}`;
      }
    }
    return undefined;
  };
}
