import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { revert } from '../../src/operations/revert/index.js';
import { contentsOf, scratch } from '../support/files.js';
import { change, SCENARIOS } from './scenarios.js';

describe.each(Object.entries(SCENARIOS))('%s', (_, scenario) => {
  const { before, after } = scenario;
  const outputIn = (folder) => ('log.aof' in before ? join(folder, 'log.aof') : join(folder, 'copy'));
  const outputOf = (folder) => contentsOf('log.aof' in before ? folder : join(folder, 'copy'));

  test('is made in place, and reverted without a trace', async () => {
    const folder = scratch(before);
    expect(await change(folder, scenario)).toMatchObject({ status: 'repaired', exitCode: 0 });
    expect(contentsOf(folder)).toEqual(after);
    expect(await revert(folder, { yes: true })).toMatchObject({ status: 'reverted', exitCode: 0 });
    expect(contentsOf(folder)).toEqual(before);
    expect(readdirSync(folder).sort()).toEqual(Object.keys(before).sort());
    expect(await revert(folder, { yes: true })).toMatchObject({ exitCode: 1 });
  });

  test('is reverted from a backup folder elsewhere', async () => {
    const [folder, backupDir] = [scratch(before), join(scratch(), 'new', 'folder')];
    const { result } = await change(folder, scenario, { yes: true, backupDir });
    expect(result.backup).toBe(join(backupDir, readdirSync(backupDir)[0]));
    await revert(folder, { yes: true });
    expect(contentsOf(folder)).toEqual(before);
    expect(readdirSync(backupDir)).toEqual([]);
  });

  test('goes to an output in the shape of the input', async () => {
    const [folder, elsewhere] = [scratch(before), scratch()];
    const { result } = await change(folder, scenario, { output: outputIn(elsewhere) });
    expect(result.output).toBe(outputIn(elsewhere));
    expect(outputOf(elsewhere)).toEqual(after);
    expect(contentsOf(folder)).toEqual(before);
    expect(readdirSync(folder).sort()).toEqual(Object.keys(before).sort());
  });

  test('is reverted to an output, and stays made', async () => {
    const [folder, elsewhere] = [scratch(before), scratch()];
    await change(folder, scenario);
    await revert(folder, { output: outputIn(elsewhere) });
    expect(outputOf(elsewhere)).toEqual(before);
    expect(contentsOf(folder)).toEqual(after);
  });
});
