import { parentPort, workerData } from 'node:worker_threads';
import { rangeSource } from '../../io/source.js';
import { toFailure } from '../../model/finding.js';
import { replay } from '../../replay/replay.js';
import type { SurveyAnswer, SurveyRequest } from './side.js';
import { surveySide } from './survey.js';

const { files, replayOptions, selection, rules } = workerData as SurveyRequest;
try {
  const shards = files.map(({ name, range }) => replay([rangeSource(name, range)], replayOptions));
  const survey = surveySide(shards, selection, rules);
  const buffers = new Set(survey.buckets.flat().map(({ buffer }) => buffer as ArrayBuffer));
  parentPort?.postMessage({ survey } satisfies SurveyAnswer, [...buffers]);
} catch (error) {
  parentPort?.postMessage({ failure: toFailure(error).findings } satisfies SurveyAnswer);
}
