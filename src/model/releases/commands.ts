import { COMMANDS, type CommandSpec } from '../command-table.js';
import { Command } from '../command.js';
import { loggedName } from '../renames.js';
import { isWithin, since, targetHas, type Since, type Target } from '../target.js';
import { printable } from '../text.js';
import { latestFieldExpiry, type Effect } from './features.js';
import { optionsIn, optionsOf, type GivenOption } from './options.js';
import { databaseObstacle, isOutsideCluster, type Obstacle, type Server } from './server.js';

/** Says what keeps a server from applying one command as its writer did. */
export type CommandRule = (command: Command) => Obstacle | null;

/** As users write it: `XGROUP CREATE`. */
export const displayName = (name: string): string => name.replace('|', ' ').toUpperCase();

/** Before this, a subcommand that a server lacks is an error of its command, and loading goes on. */
const SUBCOMMAND_LOOKUP = since('7.0');

/**
 * A loading server does not count arguments, so before these releases the commands ran without their
 * options. That changes no data: a condition that was logged held, and the others only keep books.
 */
const OPTIONS_IGNORED_BEFORE: Partial<Record<string, Since>> = {
  expire: since('7.0'),
  pexpire: since('7.0'),
  expireat: since('7.0'),
  pexpireat: since('7.0'),
  xsetid: since('7.0'),
  flushall: since('4.0'),
  flushdb: since('4.0'),
};

/** A way to write a command that only some releases take, though they have its every word. */
interface Form {
  commands: string;
  since: Since;
  what: string;
  isUsed: (command: Command, given: GivenOption[]) => boolean;
}

const longerForm = (commands: string, count: number, first: string): Form => ({
  commands,
  since: since(first),
  what: `with more than ${count === 2 ? 'a key' : `${count - 1} arguments`}`,
  isUsed: (command) => command.count > count,
});

const among = (given: GivenOption[], words: string): GivenOption[] =>
  given.filter(({ option }) => option && words.split(' ').includes(option.word));

function hasOpenSequence(command: Command, given: GivenOption[]): boolean {
  const id = given.at(-1)?.end ?? 2;
  return id < command.held && command.word(id).endsWith('-*');
}

const FIELD_EXPIRY_COMMANDS = 'hexpire hpexpire hexpireat hpexpireat';

const FORMS: Form[] = [
  longerForm('hset', 4, '4.0'),
  longerForm('lpushx rpushx', 3, '4.0'),
  longerForm('spop', 2, '3.2'),
  longerForm('lpop rpop', 2, '6.2'),
  {
    commands: 'set',
    since: since('7.0'),
    what: 'with both NX and GET',
    isUsed: (_, given) => among(given, 'nx get').length > 1,
  },
  { commands: 'xadd', since: since('7.0'), what: 'with an id such as 5-*', isUsed: hasOpenSequence },
  {
    commands: 'georadius georadiusbymember geosearchstore',
    since: since('7.0'),
    what: 'with a unit in upper case',
    isUsed: (command, given) =>
      among(given, 'm km ft mi').some(({ index }) => command.latin1(index) !== command.word(index)),
  },
  {
    commands: `${FIELD_EXPIRY_COMMANDS} hsetex hgetex`,
    since: since('8.6'),
    what: 'with an option after its fields',
    isUsed: (_, given) => given.slice(0, -1).some(({ option }) => option?.word === 'fields'),
  },
  {
    commands: FIELD_EXPIRY_COMMANDS,
    since: since('-/9.0'),
    what: 'with two conditions',
    isUsed: (_, given) => new Set(among(given, 'nx xx gt lt').map(({ option }) => option)).size > 1,
  },
  {
    // Valkey looks for the word from the start of the command on.
    commands: 'hsetex hgetex',
    since: since('8.0'),
    what: 'on a key named "fields"',
    isUsed: (command) => command.is(1, 'fields'),
  },
];

/** The Unix milliseconds at which a command makes fields expire; NaN if it names no point in time. */
function fieldExpiryOf(name: string, command: Command, given: GivenOption[]): number {
  const [unit] = among(given, 'pxat exat');
  const at = name.endsWith('expireat') ? 2 : unit ? unit.index + 1 : command.held;
  const isInSeconds = name === 'hexpireat' || unit?.option?.word === 'exat';
  return at < command.held ? Number(command.word(at)) * (isInSeconds ? 1000 : 1) : NaN;
}

const SETS_FIELD_EXPIRY = ['hexpireat', 'hpexpireat', 'hsetex', 'hgetex'];

function releaseRule(release: Target, spec: CommandSpec): CommandRule | undefined {
  const { name } = spec;
  const lacks = (what: string, effect: Effect = 'skips'): Obstacle => ({
    kind: 'command',
    effect,
    what: `${displayName(name)} ${what}`.trim(),
  });
  if (!hasCommand(release, spec)) {
    const container = COMMANDS.find((other) => name.startsWith(`${other.name}|`));
    const goesOn = container && hasCommand(release, container) && !targetHas(release, SUBCOMMAND_LOOKUP);
    const obstacle = lacks('', goesOn ? 'skips' : 'refuses');
    return () => obstacle;
  }
  const ignoredBefore = OPTIONS_IGNORED_BEFORE[name];
  if (ignoredBefore && !targetHas(release, ignoredBefore)) return undefined;
  const forms = FORMS.filter(
    (form) => form.commands.split(' ').includes(name) && !targetHas(release, form.since),
  );
  if (forms.length + optionsOf(spec).length === 0) return undefined;
  const latest = SETS_FIELD_EXPIRY.includes(name) ? latestFieldExpiry(release, 'inCommand') : Infinity;
  return (command) => {
    const given = optionsIn(command);
    for (const { option, index } of given) {
      if (!option) return lacks(`with ${printable(command.bytes(index), 32)}`);
      if (!targetHas(release, option.since)) return lacks(`with ${option.word.toUpperCase()}`);
    }
    for (const form of forms) if (form.isUsed(command, given)) return lacks(form.what);
    if (latest < Infinity && fieldExpiryOf(name, command, given) > latest)
      return lacks(`with a time after the year ${new Date(latest).getUTCFullYear() - 1}`);
    return null;
  };
}

const CLUSTER_ONLY = ['trimslots', 'sflush', 'cluster|flushslot'];

/** The arguments of a command that name a database. */
const DATABASE_ARGUMENTS: Partial<Record<string, (command: Command) => number[]>> = {
  select: () => [1],
  move: () => [2],
  swapdb: () => [1, 2],
  copy: (command) => among(optionsIn(command), 'db').map(({ index }) => index + 1),
};

function setUpRule(server: Server, { name }: CommandSpec): CommandRule | undefined {
  const wrongMode = (mode: string): CommandRule => {
    const what = `${displayName(name)} ${mode} cluster mode`;
    return () => ({ kind: 'cluster-mode', effect: 'skips', what });
  };
  if (CLUSTER_ONLY.includes(name) && isOutsideCluster(server)) return wrongMode('outside');
  if (name === 'swapdb' && server.clusterMode) return wrongMode('in');
  const argumentsOf = DATABASE_ARGUMENTS[name];
  if (!argumentsOf || server.databases === undefined) return undefined;
  return (command) =>
    databaseObstacle(server, Math.max(-1, ...argumentsOf(command).map((at) => command.natural(at))), 'skips');
}

/** A log from before `rename-command` was added has a name that the server no longer knows. */
function renameRule({ renames = [] }: Server, spec: CommandSpec): CommandRule | undefined {
  const [name] = spec.name.split('|');
  const logged = loggedName(renames, name);
  if (logged === name) return undefined;
  const what = `${displayName(name)}, which rename-command has ${logged === '' ? 'disabled' : 'renamed'}`;
  return (command) =>
    logged !== '' && command.is(0, logged) ? null : { kind: 'command', effect: 'refuses', what };
}

export const hasCommand = (target: Target, spec: CommandSpec): boolean => isWithin(target, spec);

export const hasCommandNamed = (target: Target, name: string): boolean =>
  COMMANDS.some((spec) => spec.name === name && hasCommand(target, spec));

/** Whether a release applies a command of this form, given as words: `SET key value PXAT 1`. For writers. */
export function takesForm(target: Target, example: string): boolean {
  const command = new Command();
  command.buffer = Buffer.from(example);
  for (const { index, 0: word } of example.matchAll(/\S+/g)) {
    command.starts[command.count] = index;
    command.ends[command.count++] = index + word.length;
  }
  command.held = command.count;
  command.identify();
  return command.spec !== undefined && !releaseRule(target, command.spec)?.(command);
}

const either = (first: CommandRule | undefined, second: CommandRule | undefined): CommandRule | undefined =>
  first && second ? (command) => first(command) ?? second(command) : (first ?? second);

/** The rule for one of the servers' own commands; undefined if the server takes it in every form. Payloads aside. */
export function commandRule(server: Server, spec: CommandSpec): CommandRule | undefined {
  const byRelease = server.isWriter ? undefined : releaseRule(server.release, spec);
  return either(renameRule(server, spec), either(byRelease, setUpRule(server, spec)));
}
