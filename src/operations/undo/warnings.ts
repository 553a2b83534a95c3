import type { FileUser } from '../../io/open-files.js';
import { describeUser } from '../../journal/users.js';
import { aboutKey, finding, type Finding } from '../../model/finding.js';
import { formatCount, plural, quoted } from '../../model/text.js';
import type { KeyFates } from '../../dataset/flush/merge.js';
import type { PlantedKey, PlantedKind } from '../../dataset/flush/planted.js';
import type { ScannedLog } from './result.js';

const KEYS_NAMED = 5;

export function serverRunning(user: FileUser): Finding {
  return finding(
    'server-running',
    `${describeUser(user)}. Its next rewrite erases what the flush destroyed, for good.`,
    {
      file: user.path,
      advice:
        'First stop rewrites: "redis-cli CONFIG SET auto-aof-rewrite-percentage 0", and run no BGREWRITEAOF. ' +
        'Then copy the data folder, since a rewrite may be under way. Then stop the server: "redis-cli SHUTDOWN NOSAVE". ' +
        'Keep its supervisor from restarting it, and Sentinel or the cluster from failing over.',
    },
  );
}

export const WITHOUT_A_LOG =
  'Only an AOF records a flush. A snapshot from before it may still hold the keys: copy every .rdb file ' +
  'somewhere safe now, before a server saves over it, and count its keys with "kvtool verify".';

const onePartOnly = (file: string): Finding =>
  finding(
    'aof-one-part',
    'This is one part of a multi-part AOF, and no manifest names the others. Their keys and writes are not counted.',
    {
      file,
      advice: 'The parts after it stay as they are, and a server would load them on top of the result.',
    },
  );

export const restartWithCare = (): Finding =>
  finding(
    'restart-with-care',
    'The flush may have emptied dump.rdb as well, and it has reached every replica.',
    {
      advice:
        'Start the server with "appendonly yes", or it loads dump.rdb instead of this log. ' +
        'Start it as a primary: a replica throws its data away when it syncs.',
    },
  );

const PLANTED_WORDS: Record<PlantedKind, string> = { 'cron-line': 'a cron line', 'ssh-key': 'an SSH key' };

/** The first says what to do. */
function hostCompromised(planted: PlantedKey[]): Finding[] {
  const advice =
    'The host may be compromised: intruders flush a server to save such a key over a system file. ' +
    'Check the crontabs, every authorized_keys, and the settings dir and dbfilename. ' +
    'Close the port and set a password before you restart.';
  return planted.map(({ kind, db, key, file, offset }, index) =>
    finding(
      'host-compromised',
      `Key ${quoted(key)}, written after a flush, holds what looks like ${PLANTED_WORDS[kind]}.`,
      { file, offset, ...aboutKey(db, key), ...(index === 0 && { advice }) },
    ),
  );
}

/** What every report about this log begins with. */
export const logWarnings = ({ input, scan, isLonePart }: ScannedLog): Finding[] => [
  ...hostCompromised(scan.planted),
  ...(isLonePart ? [onePartOnly(input.path)] : []),
];

export function keysOnBothSides({ onBothSides, listed }: KeyFates): Finding[] {
  if (onBothSides === 0) return [];
  const names = listed.slice(0, KEYS_NAMED).map(({ name }) => quoted(name, 40));
  const more = onBothSides > names.length ? ` and ${formatCount(onBothSides - names.length)} more` : '';
  const message = `${plural(onBothSides, 'key')} existed both before and after the flush: ${names.join(', ')}${more}.`;
  return [
    finding('keys-on-both-sides', message, {
      ...aboutKey(listed[0].db, listed[0].name),
      advice:
        'Each holds only what was written after the flush: a counter has started again, a list has only its new items.',
    }),
  ];
}
