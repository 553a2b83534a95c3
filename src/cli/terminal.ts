import { isatty } from 'node:tty';
import { Exit, type Finding } from '../model/finding.js';
import type { Progress, Report } from '../model/report.js';
import { renderJson } from '../report/json.js';
import { ProgressBar } from '../report/progress.js';
import { ClosedPipe, readLine, writeBlocking } from './stdio.js';

const [STDIN, STDOUT, STDERR] = [0, 1, 2];

export interface OutputFlags {
  json?: boolean;
  quiet?: boolean;
}

function print(fd: number, text: string): void {
  try {
    writeBlocking(fd, Buffer.from(text));
  } catch (error) {
    // The exit code still tells the verdict, and a repair must not stop half way for this.
    if (!(error instanceof ClosedPipe)) throw error;
  }
}

/** The user's side of a run: where reports, records, progress and questions go. */
export class Terminal {
  readonly progress: Progress | undefined;
  private readonly previewed = new Set<Finding>();
  private readonly bar = new ProgressBar((text) => print(STDERR, text));

  /** With `printsRecords`, standard output is kept for those, and reports go to standard error. */
  constructor(
    private readonly flags: OutputFlags,
    private readonly printsRecords: boolean,
  ) {
    const wouldMix = printsRecords && isatty(STDOUT);
    if (isatty(STDERR) && !flags.quiet && !wouldMix && process.env.TERM !== 'dumb')
      this.progress = this.bar.update;
  }

  get isInteractive(): boolean {
    return isatty(STDIN);
  }

  readonly writeRecords = (chunk: Buffer): void => writeBlocking(STDOUT, chunk);

  /** Shows a plan, or a list to choose from, before the final report. */
  async preview(report: Report): Promise<void> {
    await this.printTable(this.flags.json ? STDERR : STDOUT, report);
    print(this.flags.json ? STDERR : STDOUT, '\n');
    for (const finding of report.findings) this.previewed.add(finding);
  }

  /** The answer, or null if standard input is at its end. */
  ask(question: string): string | null {
    print(STDERR, `${question} `);
    const answer = readLine(STDIN);
    if (!this.isInteractive || answer === null) print(STDERR, '\n');
    return answer;
  }

  async finish(report: Report): Promise<void> {
    this.bar.clear();
    const fd = this.printsRecords ? STDERR : STDOUT;
    const allIsWell = report.exitCode === Exit.ok;
    if (allIsWell && this.printsRecords && report.findings.length === 0) return;
    if (this.flags.json) print(fd, renderJson(report));
    else if (!(allIsWell && this.flags.quiet)) {
      await this.printTable(fd, {
        ...report,
        findings: report.findings.filter((finding) => !this.previewed.has(finding)),
      });
    }
  }

  private async printTable(fd: number, report: Report): Promise<void> {
    this.bar.clear();
    const { renderTable } = await import('../report/table.js');
    print(fd, await renderTable(report, isatty(fd) && !process.env.NO_COLOR && process.env.TERM !== 'dumb'));
  }
}
