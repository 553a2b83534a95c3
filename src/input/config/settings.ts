// The directives with one value that bear on the data. The values of all others, passwords among them, are never kept.

/** Undefined for a value that a server refuses. */
type Parser<T> = (word: string) => T | undefined;

interface Setting<T> {
  parse: Parser<T>;
  /** What it must be, to stand in a sentence. */
  expected: string;
  byDefault: T;
}

const LARGEST_INT = 2 ** 31 - 1;
const UNITS: Record<string, number> = {
  '': 1,
  b: 1,
  k: 1e3,
  kb: 2 ** 10,
  m: 1e6,
  mb: 2 ** 20,
  g: 1e9,
  gb: 2 ** 30,
};

const flag = (byDefault: boolean): Setting<boolean> => ({
  parse: (word) => (/^(yes|no)$/i.test(word) ? word.length === 3 : undefined),
  expected: 'yes or no',
  byDefault,
});

const integer = (byDefault: number, least = 0, most = 2 ** 63): Setting<number> => ({
  parse: (word) => (/^(0|-?[1-9]\d*)$/.test(word) && +word >= least && +word <= most ? +word : undefined),
  expected: least < 0 ? 'a whole number' : `a whole number from ${least} on`,
  byDefault,
});

const memory = (byDefault: number): Setting<number> => ({
  parse(word) {
    const match = /^(\d*)([kmg]?b?)$/.exec(word.toLowerCase());
    return match ? Number(match[1]) * UNITS[match[2]] : undefined;
  },
  expected: 'a size such as 4096, 64mb or 1gb',
  byDefault,
});

const oneOf = <const T extends string>(byDefault: T, ...others: T[]): Setting<T> => ({
  parse: (word) => [byDefault, ...others].find((choice) => choice === word.toLowerCase()),
  expected: `one of ${[byDefault, ...others].join(', ')}`,
  byDefault,
});

const fileName = (byDefault: string): Setting<string> => ({
  parse: (word) => (/^[^/\\]+$/.test(word) ? word : undefined),
  expected: 'a name, not a path',
  byDefault,
});

const text = (byDefault: string): Setting<string> => ({ parse: (word) => word, expected: 'text', byDefault });

const SETTINGS = {
  appendonly: flag(false),
  dbfilename: fileName('dump.rdb'),
  appendfilename: fileName('appendonly.aof'),
  appenddirname: fileName('appendonlydir'),
  appendfsync: oneOf('everysec', 'always', 'no'),
  'no-appendfsync-on-rewrite': flag(false),
  'aof-load-truncated': flag(true),
  'aof-load-corrupt-tail-max-size': integer(0),
  'aof-use-rdb-preamble': flag(true),
  'aof-disable-auto-gc': flag(false),
  rdbchecksum: flag(true),
  rdbcompression: flag(true),
  'rdb-version-check': oneOf('strict', 'relaxed'),
  'sanitize-dump-payload': oneOf('no', 'yes', 'clients'),
  databases: integer(16, 1, LARGEST_INT),
  'cluster-enabled': flag(false),
  'cluster-databases': integer(1, 1, LARGEST_INT),
  'cluster-config-file': text('nodes.conf'),
  logfile: text(''),
  aclfile: text(''),
  maxmemory: memory(0),
  'maxmemory-policy': oneOf(
    'noeviction',
    'volatile-lru',
    'volatile-lfu',
    'volatile-lrm',
    'volatile-random',
    'volatile-ttl',
    'allkeys-lru',
    'allkeys-lfu',
    'allkeys-lrm',
    'allkeys-random',
  ),
  'hash-max-listpack-entries': integer(512),
  'hash-max-listpack-value': memory(64),
  'list-max-listpack-size': integer(-2, -LARGEST_INT - 1, LARGEST_INT),
  'list-compress-depth': integer(0, 0, LARGEST_INT),
  'set-max-intset-entries': integer(512),
  'set-max-listpack-entries': integer(128),
  'set-max-listpack-value': integer(64),
  'zset-max-listpack-entries': integer(128),
  'zset-max-listpack-value': memory(64),
  'stream-node-max-bytes': memory(4096),
  'stream-node-max-entries': integer(100),
  'hll-sparse-max-bytes': memory(3000),
};

export type SettingName = keyof typeof SETTINGS;

/** By each directive's newest name. Sizes are in bytes. */
export type Settings = { [Name in SettingName]: (typeof SETTINGS)[Name]['byDefault'] };

export const isSettingName = (name: string): name is SettingName => Object.hasOwn(SETTINGS, name);

export const defaultSettings = (): Settings =>
  Object.fromEntries(Object.entries(SETTINGS).map(([name, { byDefault }]) => [name, byDefault])) as Settings;

/** Returns what the value should have been, if a server refuses it. */
export function applySetting(settings: Settings, name: SettingName, word: string): string | undefined {
  const { parse, expected } = SETTINGS[name];
  const value = parse(word);
  if (value === undefined) return expected;
  Object.assign(settings, { [name]: value });
  return undefined;
}

/** Servers still take the names that directives had before Redis 5.0 and 7.0. */
export const newestName = (name: string): string =>
  name === 'slaveof' ? 'replicaof' : name.replace('-max-ziplist-', '-max-listpack-');
