import type { ValueType } from '../dataset.js';
import { isWithin, releases, type Releases, type Target } from '../target.js';

/** What a server does with something that it does not accept. */
export type Effect =
  /** It exits, or crashes, instead of starting. */
  | 'refuses'
  /** It starts, without that data or that change. */
  | 'skips'
  /** It starts, and may crash or answer wrongly when the key is used. */
  | 'misreads'
  /** It starts with all the data, and a function fails when it is called. */
  | 'fails-on-call';

export interface FeatureRule {
  acceptedBy: Releases;
  /** A noun phrase, for reports. */
  what: string;
  effect: Effect;
  /** Servers write it by mistake, so even the one that wrote a file may refuse it. It can be mended with no loss. */
  isFlaw: boolean;
}

const feature = (acceptedBy: string, what: string, effect: Effect = 'refuses'): FeatureRule => ({
  acceptedBy: releases(acceptedBy),
  what,
  effect,
  isFlaw: false,
});

const flaw = (acceptedBy: string, what: string): FeatureRule => ({
  ...feature(acceptedBy, what),
  isFlaw: true,
});

/** All that only some releases accept, apart from value layouts, commands and their options. */
export const FEATURES = {
  // An older server looks for its single file, finds none, and starts empty.
  'multi-part-log': feature('7.0', 'a multi-part AOF, which came with Redis 7.0', 'skips'),
  annotations: feature('7.0', 'timestamps or other annotations, which came with Redis 7.0'),
  'snapshot-in-log': feature('4.0', 'a snapshot in front of a log, which came with Redis 4.0'),

  'aux-fields': feature('3.2', 'aux fields'),
  'size-hints': feature('3.2', 'size hints'),
  'access-data': feature('5.0', 'the idle time or access frequency of keys'),
  'module-data': feature('5.0', "a module's own data"),
  functions: feature('7.0', 'function libraries'),
  'pre-release-function': feature(
    '7.0..7.2',
    'a function library in the format of the Redis 7.0 release candidates',
  ),
  'slot-info': feature('7.4/9.0', 'the size hints of hash slots'),
  'key-metadata': feature('8.6', 'metadata that a module attached to a key'),
  'slot-import': feature('-/9.0', 'the record of an unfinished slot import'),
  'vcs-wrapper': feature('-', "Valkey's compression of a whole snapshot, which came after 9.1"),
  'foreign-opcode': feature('-', 'records that only Dragonfly or Redis Enterprise reads'),
  // KeyDB keeps them in aux fields, which other servers pass over. Dragonfly's have layouts of their own.
  'member-expiry': feature('-', 'members that expire, which only KeyDB and Dragonfly have', 'skips'),

  'module-values': feature('4.0', "a module's values"),
  streams: feature('5.0', 'streams'),
  'stream-counters': feature('7.0', "a stream's counters of entries added and read"),
  'field-expiry': feature('7.4/9.0', 'hash fields that expire'),
  'vector-sets': feature('8.0', 'vector sets, which only Redis 8 has built in'),
  idempotency: feature('8.6', 'what XADD IDMP remembers'),
  'released-entries': feature('8.8', 'pending entries that XNACK released'),
  arrays: feature('8.8', 'arrays'),

  'valkey-api-on-load': feature('-/7.2', "a function library that uses Valkey's `server` API as it loads"),
  'valkey-api-on-call': feature(
    '-/7.2',
    "a function library whose functions use Valkey's `server` API",
    'fails-on-call',
  ),

  'wide-back-length': feature(
    '1.0..8.8/9.1',
    'a listpack entry in the form used before Redis 8.8 and Valkey 9.1',
    'misreads',
  ),
  'narrow-back-length': feature(
    '8.8/9.1',
    'a listpack entry in the form used from Redis 8.8 and Valkey 9.1 on',
    'misreads',
  ),
  'dead-stream-node': flaw('1.0..8.8', 'a stream node whose entries are all deleted'),
  'wrong-stream-length': flaw('1.0..8.8', 'a stream whose stored length is not the number of its entries'),
  'length-without-nodes': flaw('1.0..7.0', 'an empty stream whose stored length is not 0'),
  // The option hands the work to a thread and blocks the client, which a loading server asserts against.
  'threaded-vadd': flaw('-', 'VADD with CAS'),

  'unsummed-payload': feature('8.4', 'a payload with no checksum', 'skips'),
} satisfies Record<string, FeatureRule>;

export type Feature = keyof typeof FEATURES;

/** The types that only some servers have. */
export const TYPE_FEATURES: Partial<Record<ValueType, Feature>> = {
  stream: 'streams',
  array: 'arrays',
  module: 'module-values',
};

export const accepts = (target: Target, name: Feature): boolean =>
  isWithin(target, FEATURES[name].acceptedBy);

/** The latest Unix milliseconds at which a hash field can expire in Redis. Valkey takes any time. */
export const LATEST_FIELD_EXPIRY = { inSnapshot: 2 ** 48 - 1, inCommand: 2 ** 46 - 1 } as const;

export const latestFieldExpiry = ({ family }: Target, where: keyof typeof LATEST_FIELD_EXPIRY): number =>
  family === 'redis' ? LATEST_FIELD_EXPIRY[where] : Infinity;

/** Databases a server has unless its configuration says more. */
export const DEFAULT_DATABASES = 16;
