import { statfsSync } from 'node:fs';
import type { SavePoint } from '../input/config/config.js';
import { unlessSystemError } from '../io/disk.js';
import { followsRule } from '../model/releases/startup.js';
import type { Forecast } from './forecast.js';
import type { Setup } from './setup.js';

const DEFAULT_SAVE_POINTS: SavePoint[] = [
  { seconds: 3600, changes: 1 },
  { seconds: 300, changes: 100 },
  { seconds: 60, changes: 10_000 },
];
/** With `everysec`, a write waits this long for the last sync before it goes ahead. */
const SECONDS_WITH_EVERYSEC = 2;
/** Linux writes changed pages out after this long, by default. */
const SECONDS_WITHOUT_SYNC = 30;

/** What a crash could cost a server that is up, and whether it has room to save. */
export interface Durability {
  by: 'aof' | 'rdb' | 'nothing';
  /** The most seconds of writes that a crash of the machine loses. Null if there is no bound. */
  secondsAtRisk: number | null;
  /** When it saves a snapshot: after `seconds`, if there were that many `changes`. */
  savePoints: SavePoint[];
  /** Bytes that a rewrite or a save writes beside the old files, taken to be the size of those. */
  rewriteBytes: number;
  /** Bytes that the server may still use on that disk. Null if the disk does not say. */
  freeBytes: number | null;
}

function savePointsOf({ config: { savePoints, directives }, release }: Setup): SavePoint[] {
  const lines = directives.filter(({ name }) => name === 'save');
  const areIgnored = !followsRule(release, 'several-save-points') && lines.every(({ form }) => form);
  return savePoints === null ? DEFAULT_SAVE_POINTS : areIgnored ? [] : savePoints;
}

export function durabilityOf({ setup, dataset }: Forecast): Durability {
  const { settings } = setup.config;
  const savePoints = savePointsOf(setup);
  const disk = unlessSystemError(() => statfsSync(setup.folder), null);
  const space = {
    savePoints,
    rewriteBytes: dataset?.listing.bytes ?? 0,
    freeBytes:
      disk && disk.blocks > 0 ? (setup.user.uid === 0 ? disk.bfree : disk.bavail) * disk.bsize : null,
  };
  if (settings.appendonly) {
    const bySetting = { always: 0, everysec: SECONDS_WITH_EVERYSEC, no: SECONDS_WITHOUT_SYNC };
    const secondsAtRisk = settings['no-appendfsync-on-rewrite']
      ? SECONDS_WITHOUT_SYNC
      : bySetting[settings.appendfsync];
    return { by: 'aof', secondsAtRisk, ...space };
  }
  const forOneChange = savePoints.filter(({ changes }) => changes <= 1).map(({ seconds }) => seconds);
  const secondsAtRisk = forOneChange.length > 0 ? Math.min(...forOneChange) : null;
  return { by: savePoints.length > 0 ? 'rdb' : 'nothing', secondsAtRisk, ...space };
}
