import { COMMANDS, type CommandSpec } from '../../model/command-table.js';
import type { Handler, Handlers } from '../call.js';
import { ARRAY_COMMANDS } from './arrays.js';
import { BIT_COMMANDS } from './bits.js';
import { GEO_COMMANDS } from './geo.js';
import { HASH_COMMANDS } from './hashes.js';
import { HYPERLOGLOG_COMMANDS } from './hyperloglogs.js';
import { KEY_COMMANDS } from './keys.js';
import { LIST_COMMANDS } from './lists.js';
import { PAYLOAD_COMMANDS } from './payloads.js';
import { SET_COMMANDS } from './sets.js';
import { SORT_COMMANDS } from './sort.js';
import { SORTED_SET_ALGEBRA } from './sorted-set-algebra.js';
import { SORTED_SET_COMMANDS } from './sorted-sets.js';
import { STREAM_GROUP_COMMANDS } from './stream-groups.js';
import { STREAM_COMMANDS } from './streams.js';
import { STRING_COMMANDS } from './strings.js';

const changeNothing: Handler = () => {};

const BY_NAME: Handlers = {
  ...STRING_COMMANDS,
  ...BIT_COMMANDS,
  ...HYPERLOGLOG_COMMANDS,
  ...KEY_COMMANDS,
  ...PAYLOAD_COMMANDS,
  ...LIST_COMMANDS,
  ...SET_COMMANDS,
  ...HASH_COMMANDS,
  ...SORTED_SET_COMMANDS,
  ...SORTED_SET_ALGEBRA,
  ...GEO_COMMANDS,
  ...SORT_COMMANDS,
  ...STREAM_COMMANDS,
  ...STREAM_GROUP_COMMANDS,
  ...ARRAY_COMMANDS,
  // A log that is whole closes every transaction, so its commands can be applied as they come.
  multi: changeNothing,
  exec: changeNothing,
  // It marks a slot import. The keys come, and on failure go, by commands of their own.
  'cluster|syncslots': changeNothing,
};

/** Writes that a server logs as other commands, those with their effect. */
export const NEVER_LOGGED: ReadonlySet<string> = new Set(
  `blpop brpop lmpop blmpop spop bzpopmin bzpopmax zmpop bzmpop getex increx delifeq hgetex xreadgroup
   xautoclaim migrate discard`.split(/\s+/),
);

const HANDLERS = COMMANDS.map(({ name, role }): Handler | undefined =>
  role === 'inert' ? changeNothing : BY_NAME[name],
);

export const handlerOf = (spec: CommandSpec): Handler | undefined => HANDLERS[spec.id];
