import type { Call, Handlers } from '../call.js';
import { noSuchKey } from '../errors.js';
import { HyperLogLog, REGISTERS } from '../store/hyperloglog.js';

function pfmerge(call: Call): void {
  const registers = new Uint8Array(REGISTERS);
  let dense = false;
  for (let i = 1; i < call.count; i++) {
    const source = new HyperLogLog(call.key(i));
    source.mergeInto(registers);
    dense ||= source.isDense;
  }
  const target = new HyperLogLog(call.key(1));
  target.ensure();
  if (dense) target.makeDense();
  for (let index = 0; index < REGISTERS; index++)
    if (registers[index] > 0) target.raise(index, registers[index]);
  target.forgetCount();
}

export const HYPERLOGLOG_COMMANDS: Handlers = {
  pfmerge,
  pfadd(call) {
    const counter = new HyperLogLog(call.key(1));
    counter.ensure();
    for (let i = 2; i < call.count; i++) counter.add(call.arg(i));
  },
  pfcount(call) {
    if (call.count === 2) new HyperLogLog(call.key(1)).cacheCount();
  },
  pfdebug(call) {
    const action = call.oneOf(1, ['getreg', 'todense', 'decode', 'encoding', 'simd']);
    if (action !== 'getreg' && action !== 'todense') return;
    const counter = new HyperLogLog(call.key(2));
    if (counter.key.isEmpty) throw noSuchKey();
    counter.makeDense();
  },
};
