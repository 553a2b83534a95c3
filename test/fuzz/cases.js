import { seeded } from '../support/random.js';
import * as inputs from './inputs.js';
import { moduleValueInMemory, mutatedModuleValue } from './modules.js';
import * as trials from './trials.js';

/** Operations on real files cost far more than the same code on bytes in memory, so only a share takes that way. */
const SHARE_ON_DISK = 0.004;

const parser = (make, inMemory) => ({
  make,
  run: (files, random, folder) =>
    random.chance(SHARE_ON_DISK) ? trials.onDisk(files, random, folder) : inMemory(Object.values(files)[0]),
});

const repairable = (random) =>
  random.pick([inputs.mutatedFraming, inputs.damagedSnapshot, inputs.mutatedManifest])(random);

/** Each kind of case, with its share in thousandths. */
export const KINDS = {
  record: { share: 200, ...parser(inputs.mutatedRecord, trials.snapshotInMemory) },
  module: { share: 60, ...parser(mutatedModuleValue, moduleValueInMemory) },
  packed: { share: 190, ...parser(inputs.mutatedContainer, trials.snapshotInMemory) },
  lzf: { share: 60, ...parser(inputs.mutatedLzf, trials.snapshotInMemory) },
  unsealed: { share: 40, ...parser(inputs.damagedSnapshot, trials.snapshotInMemory) },
  framing: { share: 120, ...parser(inputs.mutatedFraming, trials.logInMemory) },
  command: { share: 170, ...parser(inputs.mutatedCommand, trials.logInMemory) },
  payload: { share: 30, ...parser(inputs.mutatedPayload, trials.logInMemory) },
  manifest: { share: 69, ...parser(inputs.mutatedManifest, trials.manifestInMemory) },
  wrapped: { share: 40, make: inputs.mutatedWrapper, run: trials.wrapperInMemory },
  journal: { share: 20, make: inputs.mutatedJournal, run: trials.journalInMemory },
  revert: { share: 1, make: repairable, run: trials.revertWithDamagedBackup },
};

/** It has no factor in common with 1000, so a short run mixes the kinds too. */
const STRIDE = 383;
const ROTA = Object.entries(KINDS).flatMap(([name, { share }]) => Array(share).fill(name));

/** A case follows from its number alone. `run` takes a scratch folder, and returns the verdict. */
export function caseNumbered(number) {
  const kind = ROTA[(number * STRIDE) % ROTA.length];
  const random = seeded(Math.imul(number, 0x9e3779b1));
  const files = KINDS[kind].make(random);
  return { kind, files, run: async (folder) => KINDS[kind].run(files, random, folder) };
}
