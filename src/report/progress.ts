import { basename } from 'node:path';
import { escapeControls, formatSize } from '../model/text.js';

const QUIET_START_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\r\x1b[K';

/** A one-line progress bar that appears only once a job has taken a while. */
export class ProgressBar {
  private nextDraw = Date.now() + QUIET_START_MS;
  private visible = false;

  constructor(private readonly write: (text: string) => void) {}

  readonly update = (label: string, done: number, total: number): void => {
    if (Date.now() < this.nextDraw || total === 0) return;
    this.nextDraw = Date.now() + REDRAW_MS;
    this.visible = true;
    const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '-');
    const percent = String(Math.floor((100 * done) / total)).padStart(3);
    const name = escapeControls(basename(label)).slice(-30);
    this.write(`${CLEAR_LINE}[${bar}] ${percent}% of ${formatSize(total)}  ${name}`);
  };

  clear(): void {
    if (this.visible) this.write(CLEAR_LINE);
    this.visible = false;
  }
}
