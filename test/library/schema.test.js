import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { kvtool } from '../support/cli.js';
import { fixture, ROOT, scratchCopy, SERVER_FIXTURES } from '../support/files.js';
import { checkedLossEntry, checkedReport } from '../support/schema.js';

const reportOf = (args, cwd) => JSON.parse(kvtool([...args.split(' '), '--json'], { cwd }).out);

test('the schemas are those of the types', () => {
  expect(() => execFileSync(process.execPath, ['scripts/schema.js', '--check'], { cwd: ROOT })).not.toThrow();
});

test('the reports of a healthy data folder fit the schema', () => {
  const folder = scratchCopy(fixture('servers', SERVER_FIXTURES.at(-1)));
  const runs = [
    'doctor',
    'check-aof',
    'check-rdb',
    'verify . --min-keys 1',
    'analyze dump.rdb',
    'undo-flushall --list',
    'rewrite-offline dump.rdb --output one.rdb --db 0',
    'rewrite-offline dump.rdb --output shards --db 0 --split 2',
    'diff one.rdb dump.rdb --patch patch.aof',
    'check-rdb missing.rdb',
    'revert',
  ];
  const commands = runs.map((args) => checkedReport(reportOf(args, folder)).command);
  expect(commands).toEqual(runs.map((args) => args.split(' ')[0]));
});

test('the reports of a repair and its revert, and the list of losses, fit their schemas', () => {
  const folder = scratchCopy(fixture('torn-tail'));
  const runs = [
    'check-aof',
    'check-aof --salvage --dry-run --loss-list losses.jsonl',
    'check-aof --fix',
    'revert --yes',
  ];
  const statuses = runs.map((args) => checkedReport(reportOf(args, folder)).status);
  expect(statuses).toEqual(['damaged', 'damaged', 'repaired', 'reverted']);
  const lines = readFileSync(join(folder, 'losses.jsonl'), 'utf8').trim().split('\n');
  expect(lines.map((line) => checkedLossEntry(JSON.parse(line)).kind)).toContain('lost-range');
});

test('the shipped schema takes a later field, and refuses a wrong one', () => {
  const schema = JSON.parse(readFileSync(join(ROOT, 'schema', 'report.schema.json'), 'utf8'));
  const fits = new Ajv({ allowUnionTypes: true }).compile(schema);
  const report = reportOf('check-aof', fixture('torn-tail'));
  expect(fits({ ...report, result: { ...report.result, later: 1 } })).toBe(true);
  expect(fits({ ...report, result: { ...report.result, commands: '392' } })).toBe(false);
});
