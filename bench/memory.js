// usage: KVTOOL_TEST_SERVERS=FOLDER npm run bench:memory [-- SEEDS]
// Holds the estimates of `analyze` against real servers that loaded the same data, and prints the worst errors.
import { estimateErrors, OTHER_THRESHOLDS } from '../test/analysis/memory/judge.js';
import { times } from '../test/support/random.js';
import { RELEASES } from '../test/support/server.js';

const seeds = times(Number(process.argv[2] ?? 3), (index) => index + 1);
const MAIN_RELEASES = ['redis-7.0', 'redis-7.4', 'redis-8.8', 'valkey-9.1'];

/** [what is measured, the releases, the runs for each release and seed] */
const TRIALS = [
  ...[...RELEASES, 'redis-8.6'].sort().map((release) => [`${release}, its own snapshot`, [release], [{}]]),
  [
    'Lower and higher thresholds',
    MAIN_RELEASES,
    Object.values(OTHER_THRESHOLDS).map((settings) => ({ settings })),
  ],
  ['`--target`, from a snapshot of redis-6.2', MAIN_RELEASES, [{ writer: 'redis-6.2' }]],
  ['`--target`, from a snapshot of redis-8.8', MAIN_RELEASES, [{ writer: 'redis-8.8', isRewritten: true }]],
  ['A log', MAIN_RELEASES, [{ asLog: true }]],
  ['A cluster node', MAIN_RELEASES, [{ settings: { 'cluster-enabled': 'yes' } }]],
];

const signed = (error) => `${error < 0 ? '-' : '+'}${Math.abs(100 * error).toFixed(1)}%`;
const worstOf = (errors) => errors.reduce((a, b) => (Math.abs(b.error) > Math.abs(a.error) ? b : a));

console.log('| Data | Worst total | Worst shape | Wrong encodings |\n| --- | --: | --- | --: |');
for (const [name, releases, runs] of TRIALS) {
  const [totals, shapes, wrong] = [[], [], []];
  for (const release of releases) {
    for (const options of runs.flatMap((run) => seeds.map((seed) => ({ ...run, seed })))) {
      const errors = await estimateErrors(release, options);
      const where = releases.length > 1 ? ` on ${release}` : '';
      totals.push({ error: errors.total });
      shapes.push(
        ...Object.entries(errors.shapes).map(([shape, error]) => ({ error, shape: shape + where })),
      );
      wrong.push(...errors.wrongEncodings);
    }
  }
  const { error, shape } = worstOf(shapes);
  console.log(
    `| ${name} | ${signed(worstOf(totals).error)} | ${signed(error)}, ${shape} | ${wrong.length} |`,
  );
}
