/** Well-known modules, by the prefix of their commands: the names of their types, and of the files that hold them. */
const MODULES: Record<string, { types: string[]; file: RegExp }> = {
  json: { types: ['rejson-rl', 'dragonfly-json'], file: /json/ },
  bf: { types: ['mbbloom--', 'bloomfltr'], file: /bloom/ },
  cf: { types: ['mbbloomcf'], file: /re(dis)?bloom/ },
  cms: { types: ['cmsk-type'], file: /re(dis)?bloom/ },
  topk: { types: ['topk-type'], file: /re(dis)?bloom/ },
  tdigest: { types: ['tdis-type'], file: /re(dis)?bloom/ },
  ts: { types: ['tsdb-type'], file: /timeseries/ },
  graph: { types: ['graphdata', 'graphmeta'], file: /graph|falkor/ },
  vectorset: { types: ['vectorset'], file: /vset|vector.?set/ },
  ft: {
    types: ['ft_index0', 'scdtype00', 'trietype0', 'ft_invidx', 'ft_tagidx', 'numericdx', 'vk-search'],
    file: /search/,
  },
};

export const VECTOR_SETS = 'vectorset';
/** The writes of the one module that Redis has built in. They have no prefix. */
export const VECTOR_SET_COMMANDS = ['vadd', 'vrem', 'vsetattr'];

const PREFIXES = new Map(
  Object.entries(MODULES).flatMap(([prefix, { types }]) => types.map((name) => [name, prefix])),
);

/** The names that modules go by, with the prefixes of all that each provides. */
const WHOLE_MODULES: [name: RegExp, prefixes: string[]][] = [
  [/^(redi)?search$/i, ['ft']],
  [/^(redis)?bloom$/i, ['bf', 'cf', 'cms', 'topk', 'tdigest']],
  [/^re(dis)?json$/i, ['json']],
  [/^(redis)?timeseries$/i, ['ts']],
];

/** What a user means by a module's name, one of its types or a command prefix. */
export const prefixesMeantBy = (name: string): readonly string[] =>
  WHOLE_MODULES.find(([pattern]) => pattern.test(name))?.[1] ?? [moduleNamed(name)];

/** One name for a module, given any of its type names or its command prefix. */
export const moduleNamed = (name: string): string => PREFIXES.get(name.toLowerCase()) ?? name.toLowerCase();

/** The module that a command belongs to, by its lower-case name; null if it looks like no module's. */
export function moduleOfCommand(name: string): string | null {
  if (VECTOR_SET_COMMANDS.includes(name)) return VECTOR_SETS;
  // RediSearch logs some of its commands under this prefix.
  if (name.startsWith('_ft.')) return 'ft';
  return name.includes('.') ? name.slice(0, name.indexOf('.')) : null;
}

/** Whether any of these module files may provide a type or a command prefix. One of an unknown name may provide anything. */
export function mayProvide(paths: readonly string[], name: string): boolean {
  const wanted = moduleNamed(name);
  return paths.some((path) => {
    const fileName = path.slice(path.lastIndexOf('/') + 1).toLowerCase();
    const provided = Object.keys(MODULES).filter((prefix) => MODULES[prefix].file.test(fileName));
    // A known file may have types and prefixes that are not listed here.
    return provided.length === 0 || provided.includes(wanted) || !Object.hasOwn(MODULES, wanted);
  });
}
