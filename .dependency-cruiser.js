// What each folder of src may import, besides what those may. docs/architecture.md explains the layers.
const IMPORTS = {
  model: [],
  io: ['model'],
  rdb: ['io'],
  aof: ['rdb'],
  input: ['aof'],
  replay: ['aof'],
  journal: ['input'],
  diagnosis: ['input'],
  dataset: ['input', 'replay'],
  compare: ['dataset'],
  analysis: ['dataset'],
  backups: ['dataset'],
  startup: ['diagnosis', 'dataset', 'journal'],
  operations: ['backups', 'journal', 'diagnosis', 'compare', 'analysis', 'startup'],
  report: ['model'],
  cli: ['operations', 'report'],
};

const reachOf = (layer) => [...new Set([layer, ...IMPORTS[layer].flatMap(reachOf)])];

// The command line goes through the jobs.
const ALLOWED = {
  cli: ['cli/', 'operations/', 'report/', 'model/', 'io/'],
};

const layerRules = Object.keys(IMPORTS).map((layer) => ({
  name: `layer-${layer}`,
  severity: 'error',
  from: { path: `^src/${layer}/` },
  to: {
    path: '^src/',
    pathNot: (ALLOWED[layer] ?? reachOf(layer).map((each) => `${each}/`)).map((path) => `^src/${path}`),
  },
}));

export default {
  forbidden: [
    ...layerRules,
    {
      name: 'folder-without-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^src/[^/]+/', pathNot: `^src/(${Object.keys(IMPORTS).join('|')})/` },
    },
    {
      name: 'job-imports-another',
      severity: 'error',
      from: { path: '^src/operations/([^/]+)/' },
      to: { path: '^src/operations/', pathNot: '^src/operations/($1|shared)/' },
    },
    { name: 'circle', severity: 'error', from: {}, to: { circular: true } },
  ],
  options: {
    includeOnly: '^src/',
    // Imports of types alone count too.
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    skipAnalysisNotInRules: true,
  },
};
