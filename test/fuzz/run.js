// usage: npm run fuzz -- [--cases N] [--from N] [--kind NAME] [--keep FOLDER]
// The cases run on a second thread, so that this one can stop a hang or runaway memory.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { caseNumbered } from './cases.js';
import { lay } from './trials.js';

const LONGEST_CASE_MS = 30_000;
const MOST_MEMORY = 1.5 * 2 ** 30;

async function work({ from, to, only, folder, current }) {
  let verdicts = {};
  for (let number = from; number < to; number++) {
    current[0] = number;
    const { kind, run } = caseNumbered(number);
    if (only === undefined || kind === only) {
      const verdict = await run(folder).catch(
        (error) => void parentPort.postMessage({ number, failure: error.stack }),
      );
      const outcome = `${kind}: ${verdict ?? 'FAILED'}`;
      verdicts[outcome] = 1 + (verdicts[outcome] ?? 0);
    }
    if (number % 1000 !== 0 && number !== to - 1) continue;
    parentPort.postMessage({ verdicts });
    verdicts = {};
  }
}

/** Resolves with the number of the case to go on from. */
function supervise(job, onMessage) {
  const current = new Float64Array(new SharedArrayBuffer(8)).fill(job.from);
  const worker = new Worker(new URL(import.meta.url), { workerData: { ...job, current } });
  const giveUp = (failure) => {
    clearInterval(watchdog);
    onMessage({ number: current[0], failure });
    worker.terminate();
  };
  let seen = { number: -1, at: 0 };
  const watchdog = setInterval(() => {
    if (current[0] !== seen.number) seen = { number: current[0], at: Date.now() };
    if (Date.now() - seen.at > LONGEST_CASE_MS) giveUp('a hang');
    else if (process.memoryUsage.rss() > MOST_MEMORY) giveUp('runaway memory');
  }, 100);
  worker.on('message', onMessage).on('error', (error) => giveUp(error.stack));
  return new Promise((done) =>
    worker.on('exit', () => {
      clearInterval(watchdog);
      done(current[0] + 1);
    }),
  );
}

async function main() {
  const text = { type: 'string' };
  const { values } = parseArgs({ options: { cases: text, from: text, kind: text, keep: text } });
  const {
    cases = 100_000,
    from = Math.floor(Math.random() * 2 ** 31),
    kind: only,
    keep = join(tmpdir(), 'kvtool-fuzz-found'),
  } = values;
  const [verdicts, failures] = [{}, new Map()];
  function note({ number, failure, verdicts: more = {} }) {
    for (const [name, count] of Object.entries(more)) verdicts[name] = count + (verdicts[name] ?? 0);
    if (failure === undefined) return;
    const [message, place] = failure.split('\n');
    const signature = message.replace(/"[^"]*"|\/\S*|\d+/g, '') + place;
    failures.set(signature, 1 + (failures.get(signature) ?? 0));
    if (failures.get(signature) > 1) return;
    const { kind, files } = caseNumbered(number);
    const home = join(keep, `${kind}-${number}`);
    lay(home, files);
    writeFileSync(join(home, 'failure.txt'), `npm run fuzz -- --from ${number} --cases 1\n\n${failure}\n`);
    console.log(`FAILED, kept in ${home}\n${failure.split('\n').slice(0, 3).join('\n')}\n`);
  }
  console.log(`${cases} cases from number ${from}`);
  const scratch = mkdtempSync(join(tmpdir(), 'kvtool-fuzz-'));
  const job = { from: Number(from), to: Number(from) + Number(cases), only, folder: join(scratch, 'case') };
  while (job.from < job.to) job.from = await supervise(job, note);
  rmSync(scratch, { recursive: true });
  for (const name of Object.keys(verdicts).sort())
    console.log(`${String(verdicts[name]).padStart(9)}  ${name}`);
  const failed = [...failures.values()].reduce((sum, count) => sum + count, 0);
  console.log(`${failed} failed, in ${failures.size} different ways`);
  process.exitCode = failed > 0 ? 1 : 0;
}

await (isMainThread ? main() : work(workerData));
