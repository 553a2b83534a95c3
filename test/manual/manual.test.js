import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FINDING_CODES } from '../../src/model/finding.js';
import { kvtool } from '../support/cli.js';
import { contentsOf, fixture, ROOT } from '../support/files.js';
import { machine } from '../support/machine.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const COMMANDS = [...kvtool(['--help']).out.matchAll(/^ {2}([a-z-]+) \[options\]/gm)].map(([, name]) => name);

test("the README's first command prints what the README shows, and leaves the fixture alone", () => {
  const [, command] = /^npm ci && npx (kvtool check-aof .*)$/m.exec(read('README.md'));
  const files = Object.entries(contentsOf(fixture('torn-tail'))).map(([name, text]) => [
    `fixtures/torn-tail/${name}`,
    Buffer.from(text, 'latin1'),
  ]);
  const { run, root } = machine(Object.fromEntries(files));
  expect(run(`export TMPDIR="$PWD"; ${command}`)).toMatchObject({
    exit: 0,
    output: expect.stringMatching(/^REPAIRED/),
  });
  expect(contentsOf(join(root, 'fixtures/torn-tail'))).toEqual(contentsOf(fixture('torn-tail')));

  const [, typed, shown] = /```console\n\$ (.*)\n([^]*?)```/.exec(read('README.md'));
  const { output } = run(`cd fixtures/torn-tail; echo y | ${typed} 2>&1`);
  for (const passage of shown.replace(/ y\n/, ' \n').split('…\n')) expect(output).toContain(passage.trim());
});

test('the reference lists every finding code with its exit code', () => {
  const rows = [
    ...read('docs/reports.md')
      .split('## Finding codes')[1]
      .matchAll(/^\| `([a-z-]+)` +\| (\d+) /gm),
  ];
  expect(Object.fromEntries(rows.map(([, code, exit]) => [code, Number(exit)]))).toEqual(FINDING_CODES);
});

test.each(COMMANDS)('%s has help with examples, and the manual has each of its flags', (command) => {
  const { out } = kvtool([command, '--help']);
  expect(out).toContain('Examples:');
  const manual = PAGES.map(read).join();
  const flags = [...out.matchAll(/^ {2}(?:-\w, )?(--[a-z-]+)/gm)].map(([, flag]) => flag);
  expect(flags.filter((flag) => !new RegExp(`${flag}(?![a-z-])`).test(manual))).toEqual([]);
});

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = [...read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const text = read(path ? join(page, '..', path) : page);
      return (
        anchor !== undefined &&
        ![...text.matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === anchor)
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(PAGES)('every source file that %s names is there', (page) => {
  const named = [...read(page).matchAll(/`((?:src|test|bench|scripts|fixtures)\/[\w./-]+)`/g)];
  expect(named.map(([, path]) => path).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
