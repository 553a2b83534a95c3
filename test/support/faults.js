import fs from 'node:fs';

// Sees, and can fail, every call by which kvtool changes the disk. They all go through the default `fs` import.

const CALLS = (
  'openSync writeSync ftruncateSync fsyncSync renameSync linkSync symlinkSync unlinkSync mkdirSync ' +
  'rmdirSync rmSync fchmodSync chmodSync fchownSync lchownSync chownSync'
).split(' ');
/** The calls that a full disk fails. */
export const NEEDS_ROOM = ['openSync', 'writeSync', 'linkSync', 'symlinkSync', 'mkdirSync'];

let hook;

function changesDisk(name, [target, flags]) {
  if (name === 'openSync') return /[wa]/.test(flags ?? 'r');
  return name !== 'writeSync' || target > 2;
}

for (const name of CALLS) {
  const real = fs[name];
  fs[name] = (...args) => {
    const current = hook;
    if (!current || !changesDisk(name, args)) return real(...args);
    hook = undefined;
    try {
      return current({
        name,
        args,
        proceed: () => real(...args),
        // A write that fails may have got some of its bytes out.
        proceedHalfWay: () => name === 'writeSync' && real(args[0], args[1], args[2], args[3] >> 1, args[4]),
      });
    } finally {
      hook = current;
    }
  };
}

/** From now on `onCall` stands in for each such call. Its own calls pass unseen. */
export function intercept(onCall) {
  hook = onCall;
}

export async function intercepting(onCall, run) {
  intercept(onCall);
  try {
    return await run();
  } finally {
    intercept(undefined);
  }
}

export const systemError = (code, syscall) =>
  Object.assign(new Error(`${code}: injected, ${syscall}`), { code, syscall });
