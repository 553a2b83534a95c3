// The table of commands and options, against what each released server says of itself.
import { expect, test } from 'vitest';
import { COMMANDS } from '../../../src/model/command-table.js';
import { hasCommand } from '../../../src/model/releases/commands.js';
import { optionsOf } from '../../../src/model/releases/options.js';
import { parseTarget, targetHas, TARGETS } from '../../../src/model/target.js';
import { scratch } from '../../support/files.js';
import { describeWithReleases, programOf, RELEASES, startServer } from '../../support/server.js';

const SPECS = new Map(COMMANDS.map((spec) => [spec.name, spec]));
/** MIGRATE is logged as DEL, and the steps of a slot migration change no data. */
const NOT_IN_THE_TABLE = ['migrate', 'cluster|syncslots'];
const pairs = (flat) => flat.flatMap((item, index) => (index % 2 ? [] : [[String(item), flat[index + 1]]]));
const named = (flat) => Object.fromEntries(pairs(flat));
const start = (release) => startServer(scratch(), {}, programOf(release));

/** Each option word in a command's documented arguments, with the version that brought it. */
function tokensOf(args = [], since) {
  return args.map(named).flatMap((arg) => {
    const own = String(arg.since ?? since);
    const token = arg.token ? [[String(arg.token).toLowerCase(), own]] : [];
    return [...token, ...tokensOf(arg.arguments, own)];
  });
}

/** By name, subcommands included. */
async function docsOf(server) {
  const flatten = (flat) =>
    pairs(flat).flatMap(([name, fields]) => [
      [name, named(fields)],
      ...flatten(named(fields).subcommands ?? []),
    ]);
  return new Map(flatten(await server.call('COMMAND', 'DOCS')).filter(([, doc]) => !doc.module));
}

describeWithReleases(RELEASES, 'the table of commands', () => {
  test.each(RELEASES)('gives %s the commands that it has, and no others', async (release) => {
    const target = parseTarget(release);
    const rows = (await (await start(release)).call('COMMAND')).flatMap((row) => [row, ...(row[9] ?? [])]);
    const real = new Set(
      rows.filter(([, , flags]) => !flags.includes('module')).map(([name]) => String(name)),
    );
    // Before 7.0 a server lists no subcommands, and QUIT is outside its table.
    const isListed = ({ name }) => target.release >= 700 || !(name.includes('|') || name === 'quit');
    const wrong = COMMANDS.filter(
      (spec) => isListed(spec) && hasCommand(target, spec) !== real.has(spec.name),
    );
    expect(wrong.map(({ name }) => name)).toEqual([]);
    expect([...real].filter((name) => !SPECS.has(name) && !/\||^post$|^host:$/.test(name))).toEqual([]);
  });

  test.each(RELEASES.filter((name) => name !== 'redis-6.2'))(
    'gives %s the options that its COMMAND DOCS has, and none too early',
    async (release) => {
      const target = parseTarget(release);
      const differences = [];
      for (const [name, doc] of await docsOf(await start(release))) {
        const spec = SPECS.get(name);
        if (!spec || !['write', 'flush', 'sweep'].includes(spec.role) || NOT_IN_THE_TABLE.includes(name))
          continue;
        const documented = new Map(
          tokensOf(doc.arguments, doc.since).filter(([word]) => /^[a-z]/.test(word)),
        );
        const options = optionsOf(spec).filter(({ since }) => targetHas(target, since));
        // Redis 7.0 documents the operation of BITOP as any string.
        for (const { word } of name === 'bitop' && documented.size === 0 ? [] : options)
          if (!documented.has(word)) differences.push(`${name} lacks ${word}`);
        for (const [word, version] of documented) {
          const option = options.find((each) => each.word === word);
          if (!option) differences.push(`${name} has ${word}`);
          if (!option || target.family !== 'redis') continue;
          const [major, minor] = version.split('.').map(Number);
          const ours = TARGETS.find((each) => hasCommand(each, spec) && targetHas(each, option.since));
          const theirs = TARGETS.find((each) => each.release >= 100 * major + minor);
          // The documentation often leaves out that an option came later than its command.
          if (ours.release < theirs.release) differences.push(`${name} has ${word} since ${version}`);
        }
      }
      expect(differences).toEqual([]);
    },
  );
});
