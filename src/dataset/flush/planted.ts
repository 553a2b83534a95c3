import type { Command } from '../../model/command.js';

export type PlantedKind = 'cron-line' | 'ssh-key';

/** A key, written after a flush, whose value looks like an intruder's. */
export interface PlantedKey {
  kind: PlantedKind;
  db: number;
  key: Buffer;
  file: string;
  offset: number;
}

const SHORTEST = 12;
const LOOK = 2048;
const SCHEDULE = String.raw`(?:@(?:reboot|hourly|daily|weekly)[ \t]+|(?=[\d \t,/-]{0,30}\*)(?:[\d*][\d*,/-]{0,20}[ \t]+){5})`;
// Applications store schedules too. An intruder's stands on a line of its own, or runs a download or a shell.
const CRON_LINE = new RegExp(
  String.raw`\n[ \t]*${SCHEDULE}[a-z/(.]|^[ \t]*${SCHEDULE}.*\b(?:curl|wget|(?:ba)?sh|nc|python\d?|perl|base64)\b`,
);
const SSH_KEY = /(?:ssh-(?:rsa|dss|ed25519)|ecdsa-sha2-nistp\d+) +AAAA/;

/** Intruders flush a server, store one of these, and have it saved over a crontab or authorized_keys. */
export function plantedIn(command: Command): PlantedKind | null {
  const { buffer, starts, ends } = command;
  for (let i = 2; i < command.held; i++) {
    if (ends[i] - starts[i] < SHORTEST) continue;
    const text = buffer.toString('latin1', starts[i], Math.min(ends[i], starts[i] + LOOK));
    if ((text.includes('*') || text.includes('@')) && CRON_LINE.test(text)) return 'cron-line';
    if (text.includes('AAAA') && SSH_KEY.test(text)) return 'ssh-key';
  }
  return null;
}
