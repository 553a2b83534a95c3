import type { MessagePort } from 'node:worker_threads';
import { Dataset } from '../dataset/dataset.js';
import { rangeSource } from '../io/source.js';
import { replay } from '../replay/replay.js';
import type { DigestRequest } from './side.js';
import { digestSide } from './side-digests.js';

export default function digest(
  { files, replayOptions, selection, rules }: DigestRequest,
  parent: MessagePort,
): void {
  const shards = files.map(({ name, range }) => replay([rangeSource(name, range)], replayOptions));
  const digests = digestSide(new Dataset(shards, selection, null), rules);
  const buffers = new Set(digests.buckets.flat().map(({ buffer }) => buffer as ArrayBuffer));
  parent.postMessage(digests, [...buffers]);
}
