import { replacement, cutAt } from '../../src/io/edits.js';
import { bufferSource } from '../../src/io/source.js';
import { finding } from '../../src/model/finding.js';
import { carryOut } from '../../src/operations/shared/change/carry-out.js';
import { cutLog } from '../../src/diagnosis/repair/cut-log.js';
import { rollBackInterrupted } from '../../src/journal/interrupted.js';
import { withInput } from '../../src/input/input.js';
import { aof } from '../support/resp.js';

// One dataset and one plan for each way in which the engine changes a file.

export const text = (...commands) => aof(...commands).toString('latin1');
export const [A, B, C] = ['SET a 1', 'SET b 2', 'SET c 3'].map((command) => text(command));
export const TORN = '*3\r\n$3\r\nSET\r\n$1';
export const [MANIFEST, BASE, FIRST, SECOND] = ['manifest', '1.base.aof', '1.incr.aof', '2.incr.aof'].map(
  (suffix) => `appendonly.aof.${suffix}`,
);
const NEW_BASE = 'appendonly.aof.2.base.aof';
const LINES = [
  `file ${BASE} seq 1 type b\n`,
  `file ${FIRST} seq 1 type i\n`,
  `file ${SECOND} seq 2 type i\n`,
];
const PARTS = { [BASE]: A, [FIRST]: B + TORN, [SECOND]: C };
const WHOLE = { ...PARTS, [MANIFEST]: LINES.join('') };
const NEW_LINES = `file ${NEW_BASE} seq 2 type b\n${LINES[2]}`;

export const below = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

const put = (offset, length, bytes) => replacement(offset, length, Buffer.from(bytes));
const create = (name, content) => ({
  kind: 'create',
  name,
  content: bufferSource(name, Buffer.from(content)),
});
const single = (before, after, edits) => ({
  before: { 'log.aof': before },
  after: { 'log.aof': after },
  changes: ({ partNames, parts }) => [{ kind: 'edit', name: partNames[0], edits: edits(parts[0]) }],
});

export const SCENARIOS = {
  truncate: single(A + TORN, A, (log) => [cutAt(log, A.length)]),
  append: single(A, A + B, () => [put(A.length, 0, B)]),
  patch: single(A, text('SET a 7'), () => [put(A.length - 3, 1, '7')]),
  replace: single(`${A}junk${C}more`, A + B + C, () => [
    put(A.length, 4, B),
    { offset: 2 * A.length + 4, length: 4 },
  ]),
  'cut across parts': {
    before: WHOLE,
    after: { [BASE]: A, [FIRST]: B, [MANIFEST]: LINES[0] + LINES[1] },
    changes: (input) => cutLog(input, { part: 1, offset: B.length }).changes,
  },
  'lost manifest': { before: PARTS, after: WHOLE, changes: () => [create(MANIFEST, WHOLE[MANIFEST])] },
  'empty manifest': {
    before: { ...PARTS, [MANIFEST]: '' },
    after: WHOLE,
    changes: () => [{ kind: 'edit', name: MANIFEST, edits: [put(0, 0, WHOLE[MANIFEST])] }],
  },
  'new base': {
    before: WHOLE,
    after: { [NEW_BASE]: A + B, [SECOND]: C, [MANIFEST]: NEW_LINES },
    changes: () => [
      { kind: 'remove', name: BASE },
      { kind: 'remove', name: FIRST },
      { kind: 'edit', name: MANIFEST, edits: [put(0, WHOLE[MANIFEST].length, NEW_LINES)] },
      create(NEW_BASE, A + B),
    ],
  },
};

/** Runs a scenario's plan as a changing command would. `proposal` overrides parts of the proposal. */
export async function change(path, { changes }, options = { yes: true }, proposal = {}) {
  const settled = await rollBackInterrupted(path, options);
  return withInput(path, { command: 'check-aof' }, (input) =>
    carryOut(
      input,
      {
        report: {
          command: 'check-aof',
          status: 'damaged',
          exitCode: 1,
          verdict: 'It is torn.',
          findings: [finding('aof-torn-tail', 'Torn.'), ...settled],
          result: { commands: 1 },
          sections: [{ title: 'Plan', lines: ['Cut it.'] }],
          next: [],
        },
        changes: changes(input),
        lostBytes: TORN.length,
        isHarmless: false,
        flags: ['--fix'],
        recheck: () => [],
        done: { status: 'repaired', verdict: 'Repaired.' },
        ...proposal,
      },
      options,
    ),
  );
}
