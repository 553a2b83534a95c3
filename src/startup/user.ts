import { readFileSync, statSync } from 'node:fs';
import { unlessSystemError } from '../io/disk.js';
import { Failure } from '../model/finding.js';
import { escapeControls } from '../model/text.js';

/** The user that a server runs as. */
export interface ServerUser {
  /** Its number as text, if this machine has no name for it. */
  name: string;
  uid: number;
  gids: number[];
}

export type Permission = 'read' | 'write' | 'enter';

const MODE_BITS: Record<Permission, number> = { read: 4, write: 2, enter: 1 };

const rowsOf = (file: string): string[][] =>
  unlessSystemError(() => readFileSync(file, 'utf8'), '')
    .split('\n')
    .map((line) => line.split(':'));

/** `given` is a name or a number; by default, the owner of the folder. */
export function serverUser(given: string | undefined, folder: string): ServerUser {
  const owner = unlessSystemError(() => statSync(folder), null) ?? { uid: 0, gid: 0 };
  const wanted = given ?? String(owner.uid);
  const isNumber = /^\d+$/.test(wanted);
  const account = rowsOf('/etc/passwd').find((row) => row.length > 3 && row[isNumber ? 2 : 0] === wanted);
  if (account) {
    const [name, , uid, gid] = account;
    const groups = rowsOf('/etc/group').filter((row) => row[3]?.split(',').includes(name));
    return { name, uid: Number(uid), gids: [gid, ...groups.map((row) => row[2])].map(Number) };
  }
  if (!isNumber) {
    const advice = 'Give its number, as "id -u NAME" prints it where the server runs.';
    throw new Failure('usage', `This machine has no user "${escapeControls(wanted)}".`, { advice });
  }
  // A container's user is unknown to its host. Its group usually has the same number, or owns the folder.
  return { name: wanted, uid: Number(wanted), gids: [Number(wanted), owner.gid] };
}

/** By the file's mode alone. True for a file that cannot be looked at. */
export function isPermitted({ uid, gids }: ServerUser, path: string, permission: Permission): boolean {
  const stats = unlessSystemError(() => statSync(path), null);
  if (!stats || uid === 0) return true;
  const shift = stats.uid === uid ? 6 : gids.includes(stats.gid) ? 3 : 0;
  return ((stats.mode >> shift) & MODE_BITS[permission]) !== 0;
}
