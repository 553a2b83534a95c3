import type { Diagnosis } from '../diagnose.js';
import { logLossEntries } from './log-loss-entries.js';
import { LOSS_LIST_VERSION, type LossEntry } from './loss-entry.js';
import { snapshotLossEntries } from './snapshot-loss-entries.js';

/** All that a salvage drops or keeps without proof, with no limit. It reads the input as it goes. */
export function* lossEntries({ manifest, parts }: Diagnosis): Generator<LossEntry> {
  yield { kind: 'header', format: 'kvtool-loss-list', version: LOSS_LIST_VERSION };
  for (const { name } of manifest?.missing ?? []) yield { kind: 'missing-part', file: name };
  for (const part of parts) {
    yield* snapshotLossEntries(part);
    yield* logLossEntries(part);
  }
}
