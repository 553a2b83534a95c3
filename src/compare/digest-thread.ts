import { parentPort, workerData } from 'node:worker_threads';
import { rangeSource } from '../io/source.js';
import { toFailure } from '../model/finding.js';
import { replay } from '../replay/replay.js';
import type { DigestAnswer, DigestRequest } from './side.js';
import { digestSide } from './side-digests.js';

const { files, replayOptions, selection, rules } = workerData as DigestRequest;
try {
  const shards = files.map(({ name, range }) => replay([rangeSource(name, range)], replayOptions));
  const survey = digestSide(shards, selection, rules);
  const buffers = new Set(survey.buckets.flat().map(({ buffer }) => buffer as ArrayBuffer));
  parentPort?.postMessage({ survey } satisfies DigestAnswer, [...buffers]);
} catch (error) {
  parentPort?.postMessage({ failure: toFailure(error).findings } satisfies DigestAnswer);
}
