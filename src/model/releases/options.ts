import { COMMANDS, type CommandSpec } from '../command-table.js';
import type { Command } from '../command.js';
import { since, type Since } from '../target.js';

const EXPIRY = 'ex=1 px=1 exat=1 pxat=1';
const CONDITIONS = 'nx xx gt lt';
const MODES = 'keepref delref acked';
const TRIM = 'maxlen=~ minid=~@6.2 limit=1@6.2 keepref@8.2 delref@8.2 acked@8.2';
const GEO = 'm km ft mi asc desc count=1';

/*
 * The options of every command that can reach a log. Each row: the commands, where their options begin, and
 * the options.
 *
 * They begin at an argument index, or at `#N`: after the keys that argument N counts (`#N:2` for pairs), or after
 * XCLAIM's `ids`. They run to the end, unless `:N` gives the last index (from the back if negative), or `...`
 * says that the first other word begins the data.
 *
 * An option reads `word=operands@since`, and needs `since` only if it came later than its command. Operands
 * are a number; `n` or `2n` for a count and as many items or pairs; `keys` for one to each key; `~` for a
 * threshold that may have `~` or `=` before it; or `rest`.
 */
const ROWS: [commands: string, start: string, options: string][] = [
  [
    'set',
    '3',
    `nx xx ex=1 px=1 keepttl@6.0 exat=1@6.2 pxat=1@6.2 get@6.2 ifeq=1@8.4/8.1 ifne=1@8.4 ifdeq=1@8.4
      ifdne=1@8.4`,
  ],
  ['getex', '2', `${EXPIRY} persist`],
  ['msetex', '#1:2', `nx xx ${EXPIRY} keepttl`],
  ['increx', '2', `byfloat=1 byint=1 saturate lbound=1 ubound=1 ${EXPIRY} persist enx`],
  ['delex', '2', 'ifeq=1 ifne=1 ifdeq=1 ifdne=1'],
  ['bitop', '1:1', 'and or xor not diff@8.2 diff1@8.2 andor@8.2 one@8.2'],
  ['bitfield', '2', 'get=2 set=3 incrby=3 overflow wrap sat fail'],

  ['expire pexpire expireat pexpireat', '3', 'nx@7.0 xx@7.0 gt@7.0 lt@7.0'],
  ['restore restore-asking', '4', 'replace@3.0 absttl@5.0 idletime=1@5.0 freq=1@5.0'],
  ['copy', '3', 'db=1 replace'],
  ['sort', '2', 'by=1 limit=2 get=1 asc desc alpha store=1'],
  ['flushall flushdb', '1', 'async@4.0 sync@6.2'],
  ['cluster|flushslot', '3', 'async sync'],
  ['trimslots', '1', 'ranges=2n'],

  ['linsert', '2:2', 'before after'],
  ['lmove blmove', '3:4', 'left right'],
  ['lmpop', '#1', 'left right count=1'],
  ['blmpop', '#2', 'left right count=1'],

  ['hexpire hpexpire hexpireat hpexpireat', '3', `${CONDITIONS} fields=n`],
  ['hpersist hgetdel', '2', 'fields=n'],
  ['hgetex', '2', `${EXPIRY} persist fields=n`],
  ['hsetex', '2', `fnx fxx nx@-/9.1 xx@-/9.1 ${EXPIRY} keepttl fields=2n`],

  ['zadd', '2...', 'nx@3.0 xx@3.0 ch@3.0 incr@3.0 gt@6.2 lt@6.2'],
  ['zunionstore zinterstore', '#2', 'weights=keys aggregate sum min max count@8.8'],
  ['zrangestore', '5', 'byscore bylex rev limit=2'],
  ['zmpop', '#1', 'min max count=1'],
  ['bzmpop', '#2', 'min max count=1'],

  ['geoadd', '2...', 'nx@6.2 xx@6.2 ch@6.2'],
  ['georadius', '5', `${GEO} any@6.2 withcoord withdist withhash store=1 storedist=1`],
  ['georadiusbymember', '4', `${GEO} any@6.2 withcoord withdist withhash store=1 storedist=1`],
  [
    'geosearchstore',
    '3',
    `${GEO} any frommember=1 fromlonlat=2 byradius=1 bybox=2 bypolygon=2n@-/9.0 storedist`,
  ],

  ['xadd', '2...', `nomkstream@6.2 ${TRIM} idmp=2@8.6 idmpauto=1@8.6`],
  ['xtrim', '2', TRIM],
  ['xdelex', '2', `${MODES} ids=n`],
  ['xackdel', '3', `${MODES} ids=n`],
  ['xnack', '3', 'silent fail fatal ids=n retrycount=1 force'],
  ['xsetid', '3', 'entriesadded=1@7.0 maxdeletedid=1@7.0'],
  ['xcfgset', '2', 'idmp-duration=1 idmp-maxsize=1'],
  ['xgroup|create', '5', 'mkstream entriesread=1@7.0'],
  ['xgroup|setid', '5', 'entriesread=1@7.0'],
  ['xclaim', 'ids', 'idle=1 time=1 retrycount=1 force justid lastid=1'],
  ['xautoclaim', '6', 'count=1 justid'],
  ['xreadgroup', '1', 'group=2 count=1 block=1 claim=1@8.4 noack streams=rest'],

  ['function|load', '2:-2', 'replace'],
  ['function|restore', '3', 'flush append replace'],
  ['function|flush', '2', 'async sync'],
];

export interface Option {
  /** In lower case. */
  word: string;
  /** The first releases that have it, if they have its command. */
  since: Since;
  operands: string;
}

interface Grammar {
  options: Option[];
  /** The index of the first argument that may be an option, and of the last. */
  first: (command: Command) => number;
  last: (command: Command) => number;
  endsAtData: boolean;
  /** The argument that counts the keys. */
  keyCountAt: number;
}

const FIRST_CLAIMED_ID = 5;

function afterClaimedIds(command: Command): number {
  let index = FIRST_CLAIMED_ID;
  while (index < command.held && /^\d/.test(command.word(index))) index++;
  return index;
}

function compile(start: string, options: string): Grammar {
  const [at, second] = (start.match(/-?\d+/g) ?? []).map(Number) as [number, number?];
  const isAfterKeys = start.startsWith('#');
  const last = isAfterKeys ? -1 : (second ?? -1);
  const afterKeys = (command: Command): number => at + 1 + Math.max(0, command.natural(at)) * (second ?? 1);
  return {
    options: options.split(/\s+/).map((text) => {
      const [form, first = '1.0'] = text.split('@');
      const [word, operands = '0'] = form.split('=');
      return { word, since: since(first), operands };
    }),
    first: start === 'ids' ? afterClaimedIds : isAfterKeys ? afterKeys : () => at,
    last: ({ count, held }) => Math.min(held - 1, last < 0 ? count + last : last),
    endsAtData: start.endsWith('...'),
    keyCountAt: at,
  };
}

let grammars: (Grammar | undefined)[] | undefined;

/** Compiled on first use, which a check with no target never makes. */
function grammarOf({ id }: CommandSpec): Grammar | undefined {
  grammars ??= COMMANDS.map(({ name }) => {
    const row = ROWS.find(([commands]) => commands.split(' ').includes(name));
    return row && compile(row[1], row[2]);
  });
  return grammars[id];
}

/** Every option that any known release has for a command. */
export const optionsOf = (spec: CommandSpec): readonly Option[] => grammarOf(spec)?.options ?? [];

function operandCount(command: Command, index: number, { operands }: Option, keyCountAt: number): number {
  const counted = (at: number): number => Math.max(0, command.natural(at));
  switch (operands) {
    case 'n':
      return 1 + counted(index + 1);
    case '2n':
      return 1 + 2 * counted(index + 1);
    case 'keys':
      return counted(keyCountAt);
    case '~':
      return command.is(index + 1, '~') || command.is(index + 1, '=') ? 2 : 1;
    case 'rest':
      return command.count;
    default:
      return Number(operands);
  }
}

/** An option in a command. `option` is undefined for a word that no known release has there; nothing after it is read. */
export interface GivenOption {
  option: Option | undefined;
  index: number;
  /** The index after its operands. */
  end: number;
}

/** The options of a command, wherever they stand. Keys, values and operands are never taken for options. */
export function optionsIn(command: Command): GivenOption[] {
  const grammar = command.spec && grammarOf(command.spec);
  const given: GivenOption[] = [];
  if (!grammar) return given;
  const last = grammar.last(command);
  for (let index = grammar.first(command); index <= last;) {
    const option = grammar.options.find(({ word }) => command.is(index, word));
    const end = option ? index + 1 + operandCount(command, index, option, grammar.keyCountAt) : command.count;
    if (option || !grammar.endsAtData) given.push({ option, index, end });
    index = end;
  }
  return given;
}

const VADD_OPERANDS = ['ef', 'm', 'setattr'];

/** Where a VADD has the option CAS. `word` gives an argument in lower case. */
export function casOptionsIn(count: number, word: (index: number) => string): number[] {
  const vector = count > 2 && word(2) === 'reduce' ? 4 : 2;
  if (vector + 1 >= count) return [];
  const element = vector + 2 + (word(vector) === 'values' ? Number(word(vector + 1)) : 0);
  const found: number[] = [];
  for (let index = element + 1; index > 0 && index < count; index++) {
    const option = word(index);
    if (option === 'cas') found.push(index);
    else if (VADD_OPERANDS.includes(option)) index++;
  }
  return found;
}
