import { accessOf, type Access } from './disk.js';

const PRIVATE = 0o600;
const GROUP = 0o060;

/**
 * Access for a file made from these inputs: no wider than that of any of them. Root passes the owner on,
 * so that the server which owned the input can load and append to the output.
 */
export function outputAccess(inputs: { files: string[] }[]): Access {
  if (inputs.some(({ files }) => files.length === 0)) return { mode: PRIVATE };
  const all = inputs.flatMap(({ files }) => files).map(accessOf);
  const [{ uid, gid }] = all;
  const mode = all.reduce((shared, each) => shared & each.mode, 0o666) | PRIVATE;
  const isRoot = process.getuid?.() === 0;
  const owner = isRoot && all.every((each) => each.uid === uid) ? { uid } : {};
  const keepsGroup = all.every((each) => each.gid === gid) && (isRoot || process.getgroups?.().includes(gid));
  // Another group may do only what everyone could.
  return keepsGroup
    ? { mode, gid, ...owner }
    : { mode: (mode & ~GROUP) | (mode & (mode << 3) & GROUP), ...owner };
}
