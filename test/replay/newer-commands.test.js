import { appendFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { aof } from '../support/resp.js';
import { describeWithServer, startServer } from '../support/server.js';
import { commandTableOf, loadedBy, LOGGING } from './judge.js';
import { dataAfter, partsIn } from './replayed.js';

const T = 4102444800000;
const HASH = 'HSET k a 1 b 2 c 3';
const STREAM = ['XADD k 1-0 f 1', 'XADD k 2-0 f 2', 'XADD k 3-0 f 3', 'XGROUP CREATE k g 2-0'];
const claim = (id, group = 'g') => `XCLAIM k ${group} c 0 ${id} FORCE JUSTID RETRYCOUNT 2`;
const entries = (...numbers) => numbers.map((number) => [`${number}-0`, 'f', `${number}`]);
const items = (text) => text.split(' ').map((pair) => [BigInt(pair.split('=')[0]), pair.split('=')[1]]);

/** By a command that a server must have to judge them: a title, a log, and what key `k` is afterwards. */
// prettier-ignore
const CASES = {
  hpexpireat: [
    ['HPEXPIREAT passes over absent fields', [HASH, `HPEXPIREAT k ${T} FIELDS 2 a z`], { value: [['a', '1', T], ['b', '2'], ['c', '3']] }],
    ['GT takes no expiry for the latest', [HASH, `HPEXPIREAT k ${T} FIELDS 1 a`, `HPEXPIREAT k ${T + 1} GT FIELDS 2 a b`], { value: [['a', '1', T + 1], ['b', '2'], ['c', '3']] }],
    ['LT does too', [HASH, `HPEXPIREAT k ${T} FIELDS 1 a`, `HPEXPIREAT k ${T + 1} LT FIELDS 2 a b`], { value: [['a', '1', T], ['b', '2', T + 1], ['c', '3']] }],
    ['HSET and HPERSIST clear an expiry, HINCRBY keeps it', [HASH, `HPEXPIREAT k ${T} FIELDS 3 a b c`, 'HSET k a 5', 'HINCRBY k b 5', 'HPERSIST k FIELDS 1 c'], { value: [['a', '5'], ['b', '7', T], ['c', '3']] }],
    ['a field does not expire during the replay', [HASH, 'HPEXPIREAT k 5 FIELDS 1 a', `HPEXPIREAT k ${T} XX FIELDS 1 a`], { value: [['a', '1', T], ['b', '2'], ['c', '3']] }],
    ['COPY takes the expiries along', ['HSET j a 1', `HPEXPIREAT j ${T} FIELDS 1 a`, 'COPY j k'], { value: [['a', '1', T]] }],
  ],
  hsetex: [
    ['HSETEX with PXAT, KEEPTTL and neither', [`HSETEX k PXAT ${T} FIELDS 2 a 1 b 2`, 'HSETEX k KEEPTTL FIELDS 1 a 3', 'HSETEX k FIELDS 1 b 4'], { value: [['a', '3', T], ['b', '4']] }],
    ['FNX and FXX judge all fields together', [HASH, 'HSETEX k FNX FIELDS 2 a 9 z 9', 'HSETEX k FXX FIELDS 2 a 9 z 9', 'HGETDEL k FIELDS 1 b'], { value: [['a', '1'], ['c', '3']] }],
  ],
  msetex: [
    ['MSETEX counts EXAT in seconds', [`MSETEX 2 j 1 k 2 EXAT ${T / 1000}`], { value: '2', expiresAt: T }],
    ['MSETEX NX sets all or none', ['SET j 0', 'MSETEX 2 j 1 k 2 NX'], undefined],
    ['SET IFEQ compares', ['SET k a', 'SET k b IFEQ a', 'SET k c IFEQ a'], { value: 'b' }],
  ],
  xdelex: [
    ['BITOP DIFF', ['SET x o', 'SET y a', 'SET z b', 'BITOP DIFF k x y z'], { value: '\x0c' }],
    ['BITOP DIFF1', ['SET x a', 'SET y b', 'SET z d', 'BITOP DIFF1 k x y z'], { value: '\x06' }],
    ['BITOP ANDOR', ['SET x c', 'SET y b', 'SET z d', 'BITOP ANDOR k x y z'], { value: 'b' }],
    ['BITOP ONE', ['SET x c', 'SET y b', 'SET z d', 'BITOP ONE k x y z'], { value: '\x05' }],
    ['XDELEX keeps references by default', [...STREAM, claim('1-0'), 'XDELEX k IDS 1 1-0'], { value: entries(2, 3), maxDeletedId: '1-0', groups: [{ pending: [['1-0', 'c', 2]] }] }],
    ['DELREF clears them', [...STREAM, claim('1-0'), 'XDELEX k DELREF IDS 1 1-0'], { value: entries(2, 3), groups: [{ pending: [] }] }],
    ['ACKED spares what is pending or unread', [...STREAM, claim('1-0'), 'XTRIM k MAXLEN = 0 ACKED'], { value: entries(1, 3) }],
    ['XACKDEL ACKED waits for every group', [...STREAM, 'XGROUP CREATE k h 3-0', claim('1-0'), claim('2-0'), claim('2-0', 'h'), 'XACKDEL k g ACKED IDS 3 1-0 2-0 3-0'], { value: entries(2, 3), groups: [{ pending: [] }, { pending: [['2-0', 'c', 2]] }] }],
  ],
  xcfgset: [
    ['XADD IDMP keeps the newest tokens', [`XADD k IDMP p one ${T}-0 f 1`, 'XCFGSET k IDMP-MAXSIZE 1', `XADD k IDMP p two ${T}-1 f 2`, `XADD k IDMP p three ${T}-2 f 3`], { idempotency: { maxEntries: 1, tokens: [['p', 'three', `${T}-2`]] } }],
    ['a duplicate adds nothing', [`XADD k IDMP p one ${T}-0 f 1`, 'XADD k IDMP p one * f 2'], { value: [[`${T}-0`, 'f', '1']] }],
    ['XIDMPRECORD needs its entry', [`XADD k ${T}-0 f 1`, `XIDMPRECORD k p one ${T}-0`, `XIDMPRECORD k p two ${T}-1`], { idempotency: { tokens: [['p', 'one', `${T}-0`]] } }],
    ['IDMPAUTO hashes the fields', [`XADD k IDMPAUTO p ${T}-0 f 1 long ${'x'.repeat(300)}`], { idempotency: { tokens: [['p', Buffer.from('aa2196bb39b77db005f70916db85d82b', 'hex').toString('latin1'), `${T}-0`]] } }],
  ],
  xnack: [
    ['XNACK releases in order, and counts by its mode', [...STREAM, claim('1-0'), claim('2-0'), 'XNACK k g SILENT IDS 1 2-0', 'XNACK k g FATAL IDS 1 1-0', 'XNACK k g FAIL IDS 2 3-0 4-0 FORCE'], { groups: [{ pending: [['1-0', null, 2n ** 63n - 1n], ['2-0', null, 1], ['3-0', null, 0]], released: ['2-0', '1-0', '3-0'] }] }],
    ['AGGREGATE COUNT', ['ZADD x 5 a 6 b', 'ZADD y 7 a', 'ZUNIONSTORE k 2 x y WEIGHTS 1 10 AGGREGATE COUNT'], { value: [['a', 11], ['b', 1]] }],
  ],
  arset: [
    ['arrays have gaps and 64-bit indexes', ['ARSET k 1 a b c', 'ARMSET k 18446744073709551614 z 2 B', 'ARDEL k 1'], { value: items('2=B 3=c 18446744073709551614=z'), cursor: null }],
    ['a range may run backwards', ['ARSET k 0 a b c d', 'ARDELRANGE k 2 1'], { value: items('0=a 3=d') }],
    ['an array goes with its last item', ['ARINSERT k a', 'ARDEL k 0'], undefined],
    ['ARINSERT follows the cursor', ['ARINSERT k a b', 'ARSEEK k 7', 'ARINSERT k c'], { value: items('0=a 1=b 7=c'), cursor: 7n }],
    ['a ring wraps', ['ARRING k 3 a b c d'], { value: items('0=d 1=b 2=c'), cursor: 0n }],
    ['a ring that grows is laid out anew', ['ARRING k 3 a b c d', 'ARRING k 5 e'], { value: items('0=b 1=c 2=d 3=e'), cursor: 3n }],
  ],
};

function expectKey(data, expected, title) {
  if (expected) expect(data['0 k'], title).toMatchObject(expected);
  else expect(data, title).not.toHaveProperty('0 k');
}

describe('commands that came after Redis 7.0', () => {
  test.each(Object.values(CASES).flat())('%s', (title, log, expected) =>
    expectKey(dataAfter(...log), expected, title),
  );
});

// Debian's server has none of these commands, so this is for a newer one that is named.
if (process.env.KVTOOL_TEST_SERVER)
  describeWithServer('a server that has such a command', () => {
    test.for(Object.keys(CASES))('confirms the cases of %s', async (name, { skip }) => {
      if (!(await commandTableOf(await startServer(scratch()))).has(name)) skip();
      for (const [title, log, expected] of CASES[name]) {
        const folder = scratch();
        await (await startServer(folder, LOGGING)).stop();
        appendFileSync(partsIn(folder).at(-1), aof(...log));
        expectKey((await loadedBy(folder, LOGGING)).data, expected, title);
      }
    });
  });
