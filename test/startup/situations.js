import { chmodSync, chownSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { aux, bytes, key, select, snapshot as snapshotOf, str } from '../rdb/build.js';
import { aof } from '../support/resp.js';

// Data folders and configurations. `exit` is doctor's, and `keys` what the server has once its steps were taken.
// What the server does before that is not written down: a real one is asked.

/** A snapshot that every release loads, with keys such as `a0`, `a1`. */
function snapshot(prefix, count, { db = 0, savedAt = Date.now() / 1000 } = {}) {
  const keys = Array.from({ length: count }, (_, i) => key(0, prefix + i, str('value')));
  return snapshotOf([aux('ctime', String(Math.floor(savedAt))), select(db), ...keys], 9);
}

const [BASE, INCREMENT, MANIFEST] = ['1.base.rdb', '1.incr.aof', 'manifest'].map(
  (end) => `appendonly.aof.${end}`,
);
const LISTING = `file ${BASE} seq 1 type b\nfile ${INCREMENT} seq 1 type i\n`;
const WRITES = aof('SELECT 0', 'SET x 1', 'SET y 2');
const TEN = snapshot('a', 10);
const DAY_AGO = Date.now() / 1000 - 86_400;

const below = (folder, files) =>
  Object.fromEntries(
    Object.entries(files).flatMap(([name, content]) =>
      content === null ? [] : [[join(folder, name), content]],
    ),
  );
const parts = (commands = WRITES, changes = {}) => ({
  [MANIFEST]: LISTING,
  [BASE]: TEN,
  [INCREMENT]: commands,
  ...changes,
});
const log = (...given) => below('appendonlydir', parts(...given));
const single = (...content) => ({ 'appendonly.aof': bytes(...content) });
const aged =
  (...names) =>
  (folder) =>
    names.forEach((name) => utimesSync(join(folder, name), DAY_AGO, DAY_AGO));

const ON = 'appendonly yes';
const CLUSTER = 'cluster-enabled yes';
const CORRUPT_TAIL = 'aof-load-corrupt-tail-max-size 1000';
const node = (letter, flags, slots) =>
  `${letter.repeat(40)} :0@0 ${flags} - 0 0 ${flags === 'myself,master' ? 1 : 2} connected ${slots}\n`;

const NOBODY = 65534;
const ownedBy = (uid, modes) => (folder) => {
  for (const [name, mode] of Object.entries(modes)) {
    chownSync(join(folder, name), uid, uid);
    chmodSync(join(folder, name), mode);
  }
};

const [OLD, USUAL, NEW, VALKEY] = ['redis-6.2', 'redis-7.0', 'redis-8.8', 'valkey-9.1'];
export const SERVERS = [OLD, USUAL, NEW, VALKEY];

// prettier-ignore
export const SITUATIONS = {
  'an empty folder': { on: [OLD, USUAL], lines: [ON], files: {}, exit: 0, keys: 0 },
  'a snapshot, and the log switched on': { on: [OLD, VALKEY], lines: [ON], files: { 'dump.rdb': TEN }, exit: 1, keys: 10 },
  'writes to the empty server since': {
    lines: [ON], files: { 'dump.rdb': snapshot('a', 10, { savedAt: DAY_AGO }), ...log(WRITES, { [BASE]: snapshot('a', 0) }) },
    prepare: aged('dump.rdb'), exit: 1, keys: 12,
  },
  'a snapshot that the log has outgrown': {
    lines: [ON], files: { 'dump.rdb': snapshot('old', 10, { savedAt: DAY_AGO }), ...log() }, prepare: aged('dump.rdb'), exit: 0, keys: 12,
  },
  'a stale log that was copied after the snapshot': {
    lines: [ON], files: { 'dump.rdb': TEN, ...log(aof('SET a1 old', 'SET gone 1'), { [BASE]: snapshot('a', 0, { savedAt: DAY_AGO }) }) }, exit: 1, keys: 10,
  },
  'a later value of a key in the hidden snapshot': {
    lines: [ON], files: { 'dump.rdb': snapshot('a', 10, { savedAt: DAY_AGO }), ...log(aof('SET a1 new'), { [BASE]: snapshot('a', 0) }) }, exit: 1, keys: 10,
  },
  'damage and too few databases': { lines: [ON, 'databases 2'], files: log(aof(WRITES, bytes('junk'), 'SELECT 5', 'SET x 1')), exit: 1, keys: 13 },
  'a later log, switched off': {
    files: { 'dump.rdb': snapshot('a', 10, { savedAt: DAY_AGO }), ...log() }, prepare: aged('dump.rdb'), exit: 1, keys: 12,
  },
  'a stale log, switched off': {
    files: { 'dump.rdb': snapshot('a', 20), ...log() }, prepare: aged(...Object.keys(log())), exit: 0, keys: 20,
  },
  'a broken manifest that is not used': { files: { 'dump.rdb': snapshot('a', 20), ...log('', { [MANIFEST]: 'x\n' }) }, exit: 1, keys: 20 },
  'parts for an older server': { on: [OLD], lines: [ON], files: log(), exit: 1, keys: 12 },
  'parts in the data folder': { lines: [ON], files: parts(), exit: 1, keys: 12 },
  'parts a folder too deep': { lines: [ON], files: below('appendonlydir', log()), exit: 1, keys: 12 },
  'a base beside its folder': { lines: [ON], files: { ...log(WRITES, { [BASE]: null }), [BASE]: TEN }, exit: 1, keys: 12 },
  'a single file in the folder for parts': { lines: [ON], files: below('appendonlydir', single(WRITES)), exit: 1, keys: 2 },
  'a folder under another name': { lines: [ON], files: below('journal', parts()), exit: 1, keys: 12 },
  'a snapshot under another name': { files: { 'dump-6379.rdb': TEN }, exit: 1, keys: 10 },
  'only a compressed backup': { files: { 'dump.rdb.gz': gzipSync(TEN) }, exit: 1, keys: 10 },
  'a lost manifest': { lines: [ON], files: log(WRITES, { [MANIFEST]: null }), exit: 1, keys: 12 },
  'a manifest of comments': { lines: [ON], files: log(WRITES, { [MANIFEST]: '# nothing\n' }), exit: 1, keys: 12 },
  'a manifest without its last line': { lines: [ON], files: log(WRITES, { [MANIFEST]: LISTING.split(/(?<=\n)/)[0] }), exit: 1, keys: 12 },
  'an upgrade half done': {
    lines: [ON], files: { ...single(WRITES), [`appendonlydir/${MANIFEST}`]: 'file appendonly.aof seq 1 type b\n' }, exit: 0, keys: 2,
  },
  'a single file beside an empty log': { lines: [ON], files: { ...single(WRITES), ...log('', { [BASE]: snapshot('a', 0) }) }, exit: 1, keys: 2 },
  'a compressed part': { lines: [ON], files: log(WRITES, { [BASE]: gzipSync(TEN) }), exit: 1, keys: 12 },
  'every file compressed': {
    lines: [ON], files: Object.fromEntries(Object.entries(log()).map(([name, content]) => [`${name}.gz`, gzipSync(content)])), exit: 1, keys: 12,
  },
  'a lost base beside a fuller snapshot': {
    lines: [ON], files: { ...log(WRITES, { [BASE]: null }), 'dump.rdb': TEN }, prepare: aged(`appendonlydir/${INCREMENT}`), exit: 1, keys: 10,
  },
  'an empty snapshot beside a copy': { files: { 'dump.rdb': '', 'dump.rdb.bak': TEN }, exit: 1, keys: 10 },
  'a log under the name of the snapshot': { files: { 'dump.rdb': bytes(TEN, WRITES) }, exit: 1, keys: 12 },
  'a folder in place of the snapshot': { files: { 'dump.rdb/x': '' }, exit: 1 },
  'a link to a lost folder': { lines: [ON], files: {}, prepare: (folder) => symlinkSync('gone', join(folder, 'appendonlydir')), exit: 1 },

  'a torn end': { on: [OLD, VALKEY], lines: [ON], files: single(WRITES, '*3\r\n$3\r\nSE'), exit: 0, keys: 2 },
  'a torn end after a snapshot': { on: [OLD, NEW], lines: [ON], files: single(TEN, '*2\r\n$6\r\nSEL'), exit: 0, keys: 10 },
  'a torn timestamp': { lines: [ON, 'aof-load-truncated no'], files: log(bytes(WRITES, '#TS:17')), exit: 0, keys: 12 },
  'a torn value and a few zeros': { lines: [ON], files: log(bytes(WRITES, '*3\r\n$3\r\nSET\r\n$90\r\nab', Buffer.alloc(40))), exit: 0, keys: 12 },
  'a torn value and many zeros': { lines: [ON], files: log(bytes(WRITES, '*3\r\n$3\r\nSET\r\n$9\r\nab', Buffer.alloc(4000))), exit: 1, keys: 12 },
  'a torn part before an empty one': {
    lines: [ON], exit: 1, keys: 12,
    files: log(bytes(WRITES, '*3\r\n'), { [MANIFEST]: `${LISTING}file appendonly.aof.2.incr.aof seq 2 type i\n`, 'appendonly.aof.2.incr.aof': '' }),
  },
  'a length that swallows the rest': {
    lines: [ON], files: log(bytes(WRITES, '*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$99999\r\nv\r\n', aof(...Array.from({ length: 30 }, (_, i) => `SET n${i} 1`)))), exit: 1, keys: 42,
  },
  'a corrupt tail that may be cut': { on: [NEW], lines: [ON, CORRUPT_TAIL], files: log(bytes(WRITES, Buffer.alloc(999))), exit: 0, keys: 12 },
  'a corrupt tail that is too long': { on: [NEW], lines: [ON, CORRUPT_TAIL], files: log(bytes(WRITES, Buffer.alloc(1000))), exit: 1, keys: 12 },
  'commands in a corrupt tail': { on: [NEW], lines: [ON, CORRUPT_TAIL], files: log(aof(WRITES, bytes('junk\r\n'), 'SET z 1')), exit: 1, keys: 13 },
  'a line end added by an editor': { lines: [ON], files: log(bytes(WRITES, '\n')), exit: 1, keys: 12 },
  'timestamps for an older server': { on: [OLD], lines: [ON], files: single(aof('#TS:1700000000', WRITES)), exit: 1, keys: 2 },
  'a wrong number of arguments': { on: [VALKEY], lines: [ON], files: log(aof(WRITES, 'SET k', 'SET z 1')), exit: 1, keys: 13 },
  'an option that the server lacks': { lines: [ON], files: log(aof(WRITES, 'SET x 2 IFEQ 1', 'SET z 1')), exit: 1, keys: 13 },
  'a wrong checksum that is not looked at': { lines: ['rdbchecksum no'], files: { 'dump.rdb': bytes(TEN.subarray(0, -3), 'abc') }, exit: 0, keys: 10 },

  'a SELECT past the limit': { on: [OLD, NEW], lines: [ON, 'databases 2'], files: single(aof(WRITES, 'SELECT 5', 'SET x 9', 'MOVE x 6')), exit: 1, keys: 3 },
  'a disabled command': { on: [OLD, VALKEY], lines: [ON, 'rename-command DEL ""'], files: single(aof(WRITES, 'DEL x')), exit: 1, keys: 1 },
  'a disabled flush': { lines: [ON, 'rename-command FLUSHALL ""'], files: log(aof(WRITES, 'FLUSHALL', 'SET z 1')), exit: 1, keys: 13 },
  'a renamed command': { lines: [ON, 'rename-command SET put'], files: log(aof('put z 1')), exit: 0, keys: 11 },
  'a lost rename': { lines: [ON], files: log(aof('store7 z 1', 'store7 w 1')), exit: 1 },
  'a module that is not loaded': { lines: [ON], files: log(aof('JSON.SET k $ 1')), exit: 1 },
  'a module that is not there': { lines: ['loadmodule /nonexistent/rejson.so'], files: {}, exit: 1 },
  'a script': { lines: [ON], files: log(aof(['EVAL', 'return 1', '0'])), exit: 0, isUncounted: true },
  'fields that have expired': { on: [NEW], lines: [ON], files: log(aof('HSET h f v', 'HPEXPIREAT h 5 FIELDS 1 f')), exit: 0, keys: 10 },

  'a second database in a cluster': { on: [USUAL, NEW, VALKEY], lines: [CLUSTER], files: { 'dump.rdb': snapshot('a', 10, { db: 3 }) }, exit: 1, keys: 10 },
  'a torn nodes.conf': { lines: [CLUSTER], files: { 'nodes.conf': node('a', 'myself,master', '').slice(0, 50) }, exit: 1 },
  "another node's slots": {
    on: [NEW, VALKEY], lines: [CLUSTER], exit: 1,
    files: { 'dump.rdb': TEN, 'nodes.conf': node('a', 'myself,master', '0-8000') + node('b', 'master,noaddr', '8001-16383') },
  },

  'a comment after a value': { lines: ['appendonly yes # on'], files: {}, exit: 1 },
  'a misspelt directive': { on: [OLD, NEW], lines: ['apendonly yes'], files: {}, exit: 1 },
  'a later directive': { on: [OLD], lines: ['appenddirname x'], files: {}, exit: 1 },
  "Redis's directive": { on: [VALKEY], lines: [CORRUPT_TAIL], files: {}, exit: 1 },
  'a lost include': { lines: ['include /nonexistent/more.conf'], files: {}, exit: 1 },
  'a lost folder for the logfile': { lines: ['logfile /nonexistent/redis.log'], files: {}, exit: 1 },

  "root's snapshot": { user: NOBODY, files: { 'dump.rdb': TEN }, prepare: ownedBy(0, { 'dump.rdb': 0o600 }), exit: 1, keys: 10 },
  "root's last part": { user: NOBODY, lines: [ON], files: log(), prepare: ownedBy(0, { [`appendonlydir/${INCREMENT}`]: 0o644 }), exit: 1, keys: 12 },
  "root's folder for the parts": { user: NOBODY, lines: [ON], files: log(), prepare: ownedBy(0, { appendonlydir: 0o700 }), exit: 1, keys: 12 },
  "root's compressed snapshot": { user: NOBODY, files: { 'dump.rdb': gzipSync(TEN) }, prepare: ownedBy(0, { 'dump.rdb': 0o600 }), exit: 1, keys: 10 },
};
