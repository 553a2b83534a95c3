import type { Call, Handlers } from '../call.js';
import { CommandError, noSuchKey } from '../errors.js';
import { List } from '../store/list.js';

const ENDS = ['left', 'right'] as const;

function push(call: Call, atHead: boolean, mustExist: boolean): void {
  const list = new List(call.key(1), call.bytesFrom(2));
  if (mustExist && list.key.isEmpty) return;
  for (let i = 2; i < call.count; i++) list.push(call.arg(i), atHead);
}

function pop(call: Call, atHead: boolean): void {
  call.requireNoWord(2);
  call.requireAtMost(3);
  const count = call.count === 3 ? call.number(2, 0) : 1;
  new List(call.key(1)).drop(count, atHead);
}

function moveItem(call: Call, fromHead: boolean, toHead: boolean): void {
  const source = new List(call.key(1));
  if (source.key.isEmpty) return;
  const targetKey = call.key(2);
  const rotates = targetKey.ref === source.key.ref;
  if (rotates && fromHead === toHead) return;
  const item = source.item(fromHead ? 0 : source.length - 1);
  if (rotates) item.detach();
  // Pushed first, so that a list of one item that rotates keeps its expiry.
  (rotates ? source : new List(targetKey)).push(item, toHead);
  source.drop(1, fromHead);
}

const lmove = (call: Call): void =>
  moveItem(call, call.oneOf(3, ENDS) === 'left', call.oneOf(4, ENDS) === 'left');
const rpoplpush = (call: Call): void => moveItem(call, false, true);

export const LIST_COMMANDS: Handlers = {
  lpush: (call) => push(call, true, false),
  rpush: (call) => push(call, false, false),
  lpushx: (call) => push(call, true, true),
  rpushx: (call) => push(call, false, true),
  lpop: (call) => pop(call, true),
  rpop: (call) => pop(call, false),
  lmove,
  rpoplpush,
  // Older servers log these as sent when they did not have to wait.
  blmove: lmove,
  brpoplpush: rpoplpush,

  linsert(call) {
    const after = call.oneOf(2, ['before', 'after']) === 'after';
    const list = new List(call.key(1));
    const pivot = call.arg(3);
    const index = list.findIndex((item) => item.equals(pivot));
    if (index >= 0) list.insert(after ? index + 1 : index, call.arg(4));
  },
  lset(call) {
    const list = new List(call.key(1));
    const [given, { length }] = [call.number(2), list];
    if (length === 0) throw noSuchKey();
    if (given < -length || given >= length) throw new CommandError('the index is out of range');
    list.replace(given < 0 ? given + length : given, call.arg(3));
  },
  lrem(call) {
    const count = call.number(2);
    new List(call.key(1)).removeEqual(call.arg(3), Math.abs(count) || Infinity, count >= 0);
  },
  ltrim(call) {
    const list = new List(call.key(1));
    const { length } = list;
    const [from, to] = call.indexRange(2, length);
    list.drop(length - to, false);
    list.drop(from, true);
  },
};
