import { TargetNeeds } from '../dataset/targets.js';
import { Failure } from '../model/finding.js';
import { accepts, type Feature } from '../model/releases/features.js';
import type { Target } from '../model/target.js';
import { replay } from '../replay/replay.js';
import type { Setup } from './setup.js';
import { writerOfInput, type StoredDataset } from './stored.js';

/** What a conversion for the server has to leave out. */
export interface ConversionLoss {
  features: Feature[];
  /** The release that wrote it, or else one that holds it all. */
  able: Target;
}

/** Null if nothing is known to be lost. The conversion itself then refuses if it finds otherwise. */
export function conversionLoss({ examined, health }: StoredDataset, setup: Setup): ConversionLoss | null {
  const { release, now, mayReplay } = setup;
  if (!examined || health !== 'healthy' || (examined.diagnosis.tally.commands > 0 && !mayReplay)) return null;
  const sink = new TargetNeeds();
  try {
    replay(examined.diagnosis.input.parts, { now, allowDuplicates: true }).emit(sink);
    // A server works a stream's counters out for itself.
    const features = [...sink.needs].filter((each) => each !== 'stream-counters' && !accepts(release, each));
    return features.length > 0
      ? { features, able: writerOfInput(examined.diagnosis.input) ?? sink.target(release) }
      : null;
  } catch (error) {
    if (error instanceof Failure) return null;
    throw error;
  }
}
