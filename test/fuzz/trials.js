// What an input goes through. A trial returns the verdict, and throws if kvtool did anything but judge or refuse.
import assert from 'node:assert';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { LogTally } from '../../dist/aof/log-tally.js';
import { formatManifest, parseManifest } from '../../dist/aof/manifest.js';
import { findLogDamage } from '../../dist/aof/salvage/damage.js';
import { unpack } from '../../dist/io/codecs/unpack.js';
import { isVcs, vcsHasChecksum, wrapperOf } from '../../dist/io/wrappers.js';
import { edited } from '../../dist/io/edits.js';
import { bufferSource } from '../../dist/io/source.js';
import { Writer } from '../../dist/io/writer.js';
import { Failure, toFailure } from '../../dist/model/finding.js';
import { failureReport } from '../../dist/model/report.js';
import { checkAof, checkRdb } from '../../dist/operations/check/index.js';
import { diagnoseSnapshotBytes } from '../../dist/diagnosis/snapshot.js';
import { diff } from '../../dist/operations/diff/index.js';
import { exportDataset } from '../../dist/operations/export/index.js';
import { JsonLinesWriter } from '../../dist/dataset/export/json-lines.js';
import { printLog } from '../../dist/operations/log/index.js';
import { revert } from '../../dist/operations/revert/index.js';
import { rewriteOffline } from '../../dist/operations/rewrite/index.js';
import { salvageEdits } from '../../dist/rdb/salvage/edits.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../../dist/rdb/check/scan.js';
import { namesIn, parseJournal } from '../../dist/journal/journal.js';
import { replay } from '../../dist/replay/replay.js';
import { renderJson } from '../../dist/report/json.js';
import { renderTable } from '../../dist/report/table.js';
import { WRAPPED_CONTENT } from './corpus.js';
import { mutateBinary, mutateJson, mutateText } from './mutate.js';

const ignore = () => {};
const BUGS = ['internal-error', 'recheck-failed'];

function exporter() {
  return new JsonLinesWriter(new Writer(ignore, 4096), ignore, ignore);
}

function scanOf(source, options) {
  const version = snapshotVersion(source);
  return version === null ? null : scanSnapshot(source, version, options);
}

export function snapshotInMemory(content) {
  const source = bufferSource('dump.rdb', content);
  const exam = diagnoseSnapshotBytes(source, false);
  const exported = scanOf(source, { sink: exporter(), windowSize: 64 });
  if (exam.state === 'whole') assert(isWhole(exported), 'the check passes what the export refuses');
  else if (exported?.checksum === 'valid')
    assert(!isWhole(exported), 'the export passes what the check refuses');
  if (exam.state === 'damaged') {
    const { end, version, salvage } = exam;
    const saved = scanOf(edited(source, salvageEdits(source, end, version, salvage.segments)));
    assert(isWhole(saved), 'what the salvage keeps is damaged');
    assert.equal(saved.tally.keys, salvage.keys, 'the salvage miscounts its keys');
  }
  return exam.state;
}

/** What a checksum passes has to be the snapshot that was packed. The rest goes on to the snapshot's decoder. */
export async function wrapperInMemory(files) {
  const source = bufferSource('dump.rdb', files['dump.rdb']);
  const codec = isVcs(source) ? 'vcs' : wrapperOf(source);
  if (!['vcs', 'gzip', 'zstd'].includes(codec)) return 'not wrapped';
  const chunks = [];
  try {
    await unpack(codec, source.name, [files['dump.rdb']], (chunk) => chunks.push(Buffer.from(chunk)));
  } catch (error) {
    if (!(error instanceof Failure) || BUGS.includes(error.code)) throw error;
    return error.code;
  }
  const content = Buffer.concat(chunks);
  if (codec === 'gzip' || (codec === 'vcs' && vcsHasChecksum(source))) {
    const isOriginal = content.subarray(0, WRAPPED_CONTENT.length).equals(WRAPPED_CONTENT);
    assert(
      isOriginal || !content.includes(WRAPPED_CONTENT.subarray(0, 9)),
      'a checksum passes changed bytes',
    );
  }
  return snapshotInMemory(content);
}

export function logInMemory(content) {
  const source = bufferSource('appendonly.aof', content);
  const exam = snapshotVersion(source) === null ? null : diagnoseSnapshotBytes(source, true);
  if (exam && exam.state !== 'whole') return exam.state;
  const survey = (log) => findLogDamage(log, exam?.end ?? 0, new LogTally());
  const { rangeCount, edits } = survey(source);
  const saved = edited(source, edits);
  if (rangeCount > 0) assert.equal(survey(saved).rangeCount, 0, 'what the salvage keeps is damaged');
  try {
    replay([saved], { now: 0, memoryLimit: 2 ** 30 }).emit(exporter());
  } catch (error) {
    if (!(error instanceof Failure) || BUGS.includes(error.code)) throw error;
    return error.code;
  }
  return rangeCount > 0 ? 'damaged' : 'whole';
}

export function manifestInMemory(content) {
  const { entries, problem } = parseManifest(content);
  if (problem) return 'damaged';
  if (entries.length > 0) assert.deepEqual(parseManifest(formatManifest(entries)), { entries });
  return 'whole';
}

export function journalInMemory(files) {
  try {
    const names = namesIn(parseJournal(String(files['journal.json']), 'backup'));
    assert(
      names.every((name) => name === basename(join('/data', name))),
      'a journal leads out of its folder',
    );
    return 'whole';
  } catch (error) {
    if (error.code !== 'journal-invalid') throw error;
    return 'damaged';
  }
}

/** Empties `folder`, writes the files, and returns the path of the first. */
export function lay(folder, files) {
  rmSync(folder, { recursive: true, force: true });
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return join(folder, Object.keys(files)[0]);
}

/** The report of an operation, rendered as the command line would. */
export async function reportOf(operation) {
  const report = await operation.catch((error) => {
    if (toFailure(error).code === 'internal-error') throw error;
    return failureReport('fuzz', toFailure(error));
  });
  const bug = report.findings.find(({ code }) => BUGS.includes(code));
  assert(!bug, report.findings.map(({ message }) => message).join(' '));
  JSON.parse(renderJson(report));
  assert(
    !/[\0-\x08\x0b-\x1f\x7f]/.test(await renderTable(report, false)),
    'a report holds a control character',
  );
  return report;
}

export const checkOf = (path) => (path.endsWith('.rdb') ? checkRdb : checkAof);

/** The operations themselves, on real files. */
export async function onDisk(files, random, folder) {
  const path = lay(folder, files);
  const check = checkOf(path);
  const found = await reportOf(check(path));
  let sound = path;
  if (found.exitCode === 1) {
    sound = join(folder, 'saved');
    const mode = random.pick(['salvage', 'salvage', 'fix']);
    const repaired = await reportOf(check(path, { [mode]: true, yes: true, output: sound }));
    if (check === checkAof) await reportOf(printLog(path, { write: ignore }));
    if (repaired.exitCode !== 0) sound = path;
  }
  const format = random.pick(['jsonl', 'csv', 'resp']);
  const exported = await reportOf(
    exportDataset(sound, { format, write: ignore, allowLoss: format === 'resp' }),
  );
  if (sound === path && found.exitCode === 1)
    assert.notEqual(exported.exitCode, 0, 'the export passes what the check refuses');
  if (exported.exitCode === 0) {
    const output = join(folder, random.pick(['new.rdb', 'new.aof']));
    const rewritten = await reportOf(rewriteOffline(sound, { output, keepExpired: true, allowLoss: true }));
    if (rewritten.exitCode === 0) await reportOf(diff(sound, output));
  }
  return found.status;
}

/** Repairs `files` in place, damages the backup, and reverts. That gives the old bytes, or changes nothing. */
export async function revertWithDamagedBackup(files, random, folder) {
  const path = lay(folder, files);
  const repaired = await reportOf(checkOf(path)(path, { salvage: true, yes: true }));
  if (repaired.status !== 'repaired') return 'not repaired';
  const contents = () => Object.keys(files).map((name) => readFileSync(join(folder, name)));
  const afterRepair = contents();
  const backup = readdirSync(folder, { recursive: true }).filter((name) =>
    /\.(json|edits|bytes)$/.test(name),
  );
  const victim = join(folder, random.pick(backup.sort()));
  const content = readFileSync(victim);
  if (!victim.endsWith('.json')) writeFileSync(victim, mutateBinary(random, content));
  else if (random.chance(0.3)) writeFileSync(victim, mutateText(random, content));
  else writeFileSync(victim, JSON.stringify(mutateJson(random, JSON.parse(content))));
  const { exitCode, status } = await reportOf(revert(path, { yes: true }));
  assert.deepEqual(
    contents(),
    exitCode === 0 ? Object.values(files) : afterRepair,
    `revert (${status}) left other bytes`,
  );
  return status;
}
