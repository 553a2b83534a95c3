import { moduleOfCommand } from '../aof/command-names.js';
import { aboutKey, Failure, finding, type FindingDetails } from '../model/finding.js';
import { escapeControls, plural, quoted } from '../model/text.js';
import type { FailedCommand, SkippedCommands } from './api.js';

const MOST_NAMES = 100;

/** The commands of one name that cannot be replayed: the first, and how many. */
export interface Unreplayed extends FailedCommand {
  count: number;
  /** The job cannot do without them. */
  isNeeded: boolean;
  /** A key that the job takes and that they may have changed. Null if they may have changed anything. */
  neededKey: { db: number; name: Buffer } | null;
}

function describe({ name, count, file, offset, reason, neededKey }: Unreplayed): {
  message: string;
  details: FindingDetails;
} {
  const effect = neededKey ? ` That leaves key ${quoted(neededKey.name)} unknown.` : '';
  return {
    message: `${escapeControls(name)} cannot be replayed (${plural(count, 'time')}, first at offset ${offset}): ${reason}.${effect}`,
    details: {
      file,
      offset,
      ...(neededKey && aboutKey(neededKey.db, neededKey.name)),
      remedy: {
        kind: 'replay-on-server',
        module: moduleOfCommand(name.toLowerCase()),
        isConfined: neededKey !== null,
      },
    },
  };
}

/** Keeps account of the commands that cannot be replayed. */
export class UnreplayedCommands {
  private readonly byName = new Map<string, Unreplayed>();
  private count = 0;

  /** Null once there are too many names to tell apart. The job is then refused. */
  note(command: FailedCommand): Unreplayed | null {
    this.count++;
    let known = this.byName.get(command.name);
    if (!known && this.byName.size < MOST_NAMES)
      this.byName.set(command.name, (known = { ...command, count: 0, isNeeded: false, neededKey: null }));
    if (known) known.count++;
    return known ?? null;
  }

  /** Throws if the job needs any of them. Otherwise returns what it does without. */
  finish(): SkippedCommands | null {
    const all = [...this.byName.values()];
    if (all.length === 0) return null;
    const unlisted = all.reduce((left, { count }) => left - count, this.count);
    const needed = all.filter(({ isNeeded }) => isNeeded || unlisted > 0);
    if (needed.length === 0) {
      const [{ name, file, offset, reason }] = all;
      return { count: this.count, first: { name, file, offset, reason } };
    }
    const [first, ...others] = needed.map(describe);
    const related = others.map(({ message, details }) => finding('command-unsupported', message, details));
    if (unlisted > 0)
      related.push(finding('command-unsupported', `Nor can ${plural(unlisted, 'command')} of other names.`));
    throw new Failure('command-unsupported', first.message, first.details, related);
  }
}
