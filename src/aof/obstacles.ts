import { readRange } from '../io/source.js';
import { COMMANDS, type CommandSpec } from '../model/command-table.js';
import { commandRule, displayName } from '../model/releases/commands.js';
import { libraryNeeds } from '../model/releases/libraries.js';
import { moduleOfCommand } from '../model/releases/modules.js';
import { casOptionsIn } from '../model/releases/options.js';
import {
  featureObstacle,
  MOST_PLACES,
  moduleObstacle,
  type FoundObstacle,
  type Obstacle,
  type ObstaclePlace,
  type Server,
} from '../model/releases/server.js';
import { payloadObstacles, type PayloadKind } from '../rdb/check/payload.js';
import { commandName } from './command-names.js';
import { argumentRanges, wholeArgument } from './decode/arguments.js';
import type { LogCursor } from './decode/cursor.js';

const MOST_OBSTACLES = 100;
const MOST_ACCEPTED_NAMES = 32;
const LONGEST_OPTION = 16;

/** The commands that carry a value in the snapshot format: in which argument, and of which kind. */
export const PAYLOAD_ARGUMENTS: Partial<Record<string, { index: number; kind: PayloadKind }>> = {
  restore: { index: 3, kind: 'value' },
  'restore-asking': { index: 3, kind: 'value' },
  'function|restore': { index: 2, kind: 'libraries' },
};

/** The indexes of the option CAS, if the cursor's command is a VADD. */
export function casOptionsAt(cursor: LogCursor): number[] {
  const { command, source } = cursor;
  if (!command.is(0, 'vadd')) return [];
  const ranges = command.held < command.count ? argumentRanges(cursor) : null;
  return casOptionsIn(command.count, (index) => {
    if (!ranges) return command.word(index);
    const { start, end } = ranges[index];
    return readRange(source, start, Math.min(end, start + LONGEST_OPTION))
      .toString('latin1')
      .toLowerCase();
  });
}

type Check = (cursor: LogCursor) => Obstacle[];

const carriedBy = ({ name }: CommandSpec, obstacle: Obstacle): Obstacle => ({
  ...obstacle,
  what: `${displayName(name)} with ${obstacle.what}`,
});

/** The check of what a command carries: a payload, or a library's code. */
function contentCheck(server: Server, spec: CommandSpec): Check | undefined {
  const payload = PAYLOAD_ARGUMENTS[spec.name];
  if (payload)
    return (cursor) => payloadObstacles(wholeArgument(cursor, payload.index), payload.kind, server);
  if (spec.name !== 'function|load' || server.isWriter) return undefined;
  return (cursor) => {
    const code = wholeArgument(cursor, cursor.command.count - 1);
    const needs = libraryNeeds(readRange(code, 0, code.size));
    const obstacle = needs && featureObstacle(server, needs);
    if (!obstacle) return [];
    // A library that stops the loading of a snapshot makes only this command fail.
    return [obstacle.effect === 'refuses' ? { ...obstacle, effect: 'skips' } : obstacle];
  };
}

function placeOf({ source, command, db }: LogCursor): ObstaclePlace {
  const place: ObstaclePlace = { file: source.name, offset: command.offset };
  command.forEachKey((index, isWritten) => {
    if (isWritten) place.key ??= { db, name: Buffer.from(command.bytes(index)) };
  });
  return place;
}

/** Asks the table of releases about each command of a log, and gathers what stands in one server's way. */
export class LogObstacles {
  /** By command id: 1 for a write that has been seen, and that the server takes in every form. It needs no `check`. */
  readonly isRoutine = new Uint8Array(COMMANDS.length);
  private readonly byName = new Map<string, FoundObstacle>();
  /** By command id, made on first use. Null if the server takes the command in every form. */
  private readonly checks: (((cursor: LogCursor) => void) | null | undefined)[] = COMMANDS.map(
    () => undefined,
  );
  /** Names that are not the server's own and are no obstacle. Comparing bytes is cheaper than making a string. */
  private readonly acceptedNames: string[] = [];

  constructor(private readonly server: Server) {}

  get found(): FoundObstacle[] {
    return [...this.byName.values()];
  }

  readonly check = (cursor: LogCursor): void => {
    const { spec } = cursor.command;
    if (spec === undefined) return this.checkModuleCommand(cursor);
    let check = this.checks[spec.id];
    if (check === undefined) check = this.checks[spec.id] = this.compile(spec);
    check?.(cursor);
  };

  private compile(spec: CommandSpec): ((cursor: LogCursor) => void) | null {
    const [rule, content] = [commandRule(this.server, spec), contentCheck(this.server, spec)];
    if (!rule && !content) {
      this.isRoutine[spec.id] = Number(spec.role === 'write');
      return null;
    }
    return (cursor) => {
      const ofForm = rule?.(cursor.command);
      if (ofForm) this.add(ofForm, cursor);
      else if (content) for (const obstacle of content(cursor)) this.add(carriedBy(spec, obstacle), cursor);
    };
  }

  private checkModuleCommand(cursor: LogCursor): void {
    const { server, acceptedNames } = this;
    const { command } = cursor;
    if (!acceptedNames.some((name) => command.is(0, name))) {
      const name = commandName(command);
      const module = moduleOfCommand(name);
      const missing = module === null ? null : moduleObstacle(server, module);
      if (missing) return this.add(missing, cursor);
      if (acceptedNames.length < MOST_ACCEPTED_NAMES) acceptedNames.push(name);
    }
    const threaded = casOptionsAt(cursor).length > 0 && featureObstacle(server, 'threaded-vadd');
    if (threaded) this.add(threaded, cursor);
  }

  private add(obstacle: Obstacle, cursor: LogCursor): void {
    let found = this.byName.get(obstacle.what);
    if (!found) {
      if (this.byName.size === MOST_OBSTACLES) return;
      this.byName.set(obstacle.what, (found = { obstacle, within: 'commands', count: 0, places: [] }));
    }
    if (found.count++ < MOST_PLACES) found.places.push(placeOf(cursor));
  }
}
