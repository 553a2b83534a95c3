import type { Command } from '../model/command.js';
import type { OpaqueValue } from '../model/dataset.js';
import type { Span } from '../model/span.js';
import { moduleNamed, prefixesMeantBy } from '../model/releases/modules.js';
import type { Call } from './call.js';
import { noSuchKey, NotReplayable } from './errors.js';
import { Kind, type Key } from './store/key.js';
import { ModuleValue } from './store/module-value.js';

/** Tells whether a type name or a command prefix belongs to one of `names`. */
export function moduleMatcher(names: string[] = []): (name: string) => boolean {
  const modules = new Set(names.flatMap(prefixesMeantBy));
  return (name) => modules.size > 0 && modules.has(moduleNamed(name));
}

/** What a command may do to the existence of its key. */
type Effect = 'creates' | 'changes' | 'may-delete';

const withEffect = (effect: Effect, names: string): [string, Effect][] =>
  names.split(/\s+/).map((name) => [name, effect]);

/** The commands that read and write nothing but their own key. Merges and compaction rules are not among them. */
const EFFECTS = new Map([
  ...withEffect(
    'creates',
    `json.set json.mset json.merge bf.reserve bf.add bf.madd bf.insert bf.loadchunk bf.load cf.reserve cf.add
     cf.addnx cf.insert cf.insertnx cf.loadchunk cms.initbydim cms.initbyprob topk.reserve tdigest.create
     ts.create ts.add ts.incrby ts.decrby vadd`,
  ),
  ...withEffect(
    'changes',
    `json.arrappend json.arrinsert json.arrpop json.arrtrim json.clear json.numincrby json.nummultby
     json.numpowby json.strappend json.toggle cf.del cf.compact cms.incrby topk.add topk.incrby tdigest.add
     tdigest.reset ts.alter ts.madd ts.del vsetattr`,
  ),
  ...withEffect('may-delete', 'json.del json.forget vrem'),
]);

/** Commands with any number of keys, each followed by two arguments, and the form each part is carried in. */
const IN_TRIPLES = new Map([
  ['json.mset', 'JSON.SET'],
  ['ts.madd', 'TS.MADD'],
]);
const ROOT_PATHS = ['$', '.'];

/** Commands that cannot be carried over, though the keys that they change are known: how many, from argument 1 on. */
const KEYS_CHANGED = new Map([
  ['ts.createrule', 2],
  ['ts.deleterule', 2],
  ['cms.merge', 1],
  ['tdigest.merge', 1],
  ['ft.sugadd', 1],
  ['ft.sugdel', 1],
]);

/** They change a search module's own data. FT.DROPINDEX deletes documents only with DD. */
const INDEX_COMMAND =
  /^_?ft\._?((create|alter|aliasadd)(ifnx)?|(aliasdel|dropindex)(ifx)?|aliasupdate|dictadd|dictdel|synadd|synupdate|synforceupdate)$/;

/** What a command that is not the server's own may change. `keys` are those of `moduleKeyIndexes`. */
export function reachOfModuleCommand(command: Command): 'keys' | 'module-data' | 'anything' {
  const name = command.word(0);
  if (command.count < 2) return 'anything';
  if (EFFECTS.has(name) || KEYS_CHANGED.has(name)) return 'keys';
  const deletesDocuments = name.includes('dropindex') && command.count > 2;
  return INDEX_COMMAND.test(name) && !deletesDocuments ? 'module-data' : 'anything';
}

/** Where the keys of a module's command stand, as far as can be known. */
export function moduleKeyIndexes(command: Command): number[] {
  if (KEYS_CHANGED.get(command.word(0)) === 2 && command.count > 2) return [1, 2];
  const count = IN_TRIPLES.has(command.word(0))
    ? Math.floor((command.count - 1) / 3)
    : Math.min(1, command.count - 1);
  return Array.from({ length: count }, (_, i) => 1 + 3 * i);
}

export function deletesDocument(call: Call, name: string): boolean {
  return (
    (name === 'json.del' || name === 'json.forget') &&
    (call.count === 2 || call.among(2, ROOT_PATHS) !== null)
  );
}

/** Leaves a command out, but for a mark on the keys that it may have made. */
export function dropModuleCommand(call: Call, name: string): void {
  for (const index of moduleKeyIndexes(call.command)) {
    const key = call.key(index);
    if (key.isEmpty)
      key.hold(Kind.module, ModuleValue.dropped(EFFECTS.get(name) === 'creates' || name === 'ft.sugadd'));
    if (key.kind === Kind.module && deletesDocument(call, name)) key.delete();
  }
}

/** Tells whether a stored time series, at a key of this name, may feed another or be fed by one. */
export type LinkTest = (stored: OpaqueValue, name: Span) => boolean;

function carryFor(key: Key, words: string[], effect: Effect, mayBeLinked: LinkTest): void {
  let value = key.box<ModuleValue>();
  if (!value) {
    if (effect === 'may-delete') return;
    if (effect === 'changes') throw noSuchKey();
    value = key.hold(Kind.module, new ModuleValue(null));
  }
  const { stored } = value;
  if (
    stored &&
    value.commands.length === 0 &&
    moduleNamed(stored.name) === 'ts' &&
    mayBeLinked(stored, key.name)
  ) {
    throw new NotReplayable('its time series may have a compaction rule');
  }
  if (effect === 'creates' && value.existence === 'unknown' && key.expiresAt !== null) {
    throw new NotReplayable('only its module knows whether the key was emptied, and so lost its expiry');
  }
  if (effect !== 'changes') value.existence = effect === 'creates' ? 'certain' : 'unknown';
  key.records.memory.needHeap(words.reduce((sum, word) => sum + word.length, 0));
  value.commands.push(words);
}

function effectOf(call: Call, name: string): Effect {
  const effect = EFFECTS.get(name);
  if (!effect || call.count < 2)
    throw new NotReplayable("it is a module's command that cannot be carried over for one key");
  if (
    name === 'json.merge' &&
    call.among(2, ROOT_PATHS) &&
    call.count > 3 &&
    call.text(3).trim() === 'null'
  ) {
    throw new NotReplayable('only its module knows whether it deletes the key');
  }
  // Any other path leaves the document's root, and a path of only dollars, dots and spaces may be the root.
  if (effect === 'may-delete' && name !== 'vrem' && call.count > 2 && /[^$.\s]/.test(call.text(2)))
    return 'changes';
  return effect;
}

export const canCarry = (name: string): boolean => EFFECTS.has(name);

/** Keeps a command with its key, for a server with the module to apply. */
export function carryModuleCommand(call: Call, name: string, mayBeLinked: LinkTest): void {
  const effect = effectOf(call, name);
  const partName = IN_TRIPLES.get(name);
  if (partName) call.requireGroups(1, 3);
  for (const index of moduleKeyIndexes(call.command)) {
    const key = call.key(index);
    key.expect(Kind.module);
    if (key.box<ModuleValue>()?.isDropped) key.delete();
    const operands = call.args(index + 1, partName ? index + 3 : call.count).map((arg) => arg.latin1());
    if (deletesDocument(call, name)) key.delete();
    // TS.MADD passes over a series that does not exist.
    else if (name !== 'ts.madd' || !key.isEmpty)
      carryFor(key, [partName ?? call.text(0), '', ...operands], effect, mayBeLinked);
  }
}
