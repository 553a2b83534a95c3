import { equal } from 'node:assert/strict';
import { checkAof, readCommands } from 'kvtool';

const report = await checkAof('appendonlydir');
let commands = 0;
await readCommands('appendonlydir', () => void commands++);

equal(report.status, 'healthy');
equal(report.result.commands, commands);
// @ts-expect-error The types are real, and not `any`.
void report.result.noSuchField;

// What a repair adds to a result is typed too, and is absent from a plain check.
const { backup, output, lostBytes, repaired, plan, loss } = report.result;
const added: (string | number | undefined)[] = [
  backup,
  output,
  lostBytes,
  repaired?.[0].code,
  plan?.commandsKept,
  loss?.commandsDropped,
];
equal(added.join(''), '');
