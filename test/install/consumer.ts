import { equal } from 'node:assert/strict';
import { checkAof, readCommands } from 'kvtool';

const report = await checkAof('appendonlydir');
let commands = 0;
await readCommands('appendonlydir', () => void commands++);

equal(report.status, 'healthy');
equal(report.result.commands, commands);
// @ts-expect-error The types are real, and not `any`.
void report.result.noSuchField;
