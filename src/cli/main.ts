import { isMainThread } from 'node:worker_threads';
import { Command, CommanderError } from 'commander';
import version from '#embedded/version';
import { Interrupted } from '../io/interrupt.js';
import { Exit, Failure, toFailure, type ExitCode } from '../model/finding.js';
import { failureReport } from '../model/report.js';
import { asOptions } from './flags.js';
import { declareServerFlags, withConfig } from './server-flags.js';
import { ClosedPipe, writeBlocking } from './stdio.js';
import type { Subcommand } from './subcommand.js';
import { Terminal, type OutputFlags } from './terminal.js';

type AnySubcommand = Subcommand<object>;

/** Each has its file in `commands/`, which is loaded only when it is run, or listed. */
const SUBCOMMANDS: Record<string, () => Promise<{ default: AnySubcommand }>> = {
  doctor: () => import('./commands/doctor.js'),
  'check-aof': () => import('./commands/check-aof.js'),
  'check-rdb': () => import('./commands/check-rdb.js'),
  'undo-flushall': () => import('./commands/undo-flushall.js'),
  revert: () => import('./commands/revert.js'),
  'rewrite-offline': () => import('./commands/rewrite-offline.js'),
  diff: () => import('./commands/diff.js'),
  verify: () => import('./commands/verify.js'),
  export: () => import('./commands/export.js'),
  analyze: () => import('./commands/analyze.js'),
  log: () => import('./commands/log.js'),
};

const EXIT_CODES = `
Exit codes: 0 good, 1 the answer is no, 2 could not be done, 3 unsupported,
4 refused by a guard, 70 a bug. "kvtool COMMAND --help" has examples.`;

const examplesText = (examples: [string, string][]): string =>
  `\nExamples:\n${examples.map(([command, purpose]) => `  # ${purpose}\n  ${command}`).join('\n\n')}`;

async function reportFailure(name: string, error: unknown, terminal: Terminal): Promise<ExitCode> {
  if (error instanceof Interrupted) throw error;
  if (error instanceof ClosedPipe) return Exit.ok;
  const failure = toFailure(error);
  if (process.env.KVTOOL_DEBUG) console.error(failure.cause ?? failure);
  const report = failureReport(name, failure);
  // If the report cannot be written either, standard error is all that is left.
  await terminal.finish(report).catch(() => console.error(`kvtool: ${report.verdict}`));
  return report.exitCode;
}

async function run(
  name: string,
  subcommand: AnySubcommand,
  command: Command,
  args: string[],
): Promise<ExitCode> {
  const flags = asOptions(command.opts()) as OutputFlags;
  const terminal = new Terminal(flags, subcommand.printsRecords?.(flags) ?? false);
  try {
    if (isMainThread && subcommand.writesFiles(flags)) {
      const { runInterruptibly } = await import('./signals.js');
      const exitCode = await runInterruptibly(args);
      if (exitCode !== null) return exitCode;
    }
    const report = await subcommand.run(...(await withConfig(command.args, flags)), terminal);
    await terminal.finish(report);
    return report.exitCode;
  } catch (error) {
    return reportFailure(name, error, terminal);
  }
}

/** Runs one command line, and returns its exit code. */
export async function main(args: string[]): Promise<ExitCode> {
  let exitCode: ExitCode = Exit.ok;
  const program = new Command('kvtool')
    .description(
      'Check, repair, compare and compact Redis and Valkey persistence files, with no server running.',
    )
    .version(version)
    .addHelpText('after', EXIT_CODES)
    .configureHelp({ helpWidth: 80 })
    .configureOutput({ writeOut: (text) => writeBlocking(1, Buffer.from(text)), outputError: () => {} })
    .exitOverride();
  const names = Object.keys(SUBCOMMANDS);
  const chosen = names.find((name) => name === args[0]);
  for (const name of chosen ? [chosen] : names) {
    const { default: subcommand } = await SUBCOMMANDS[name]();
    const command = program.command(name).description(subcommand.summary);
    subcommand.declare(command);
    if (!subcommand.readsNoDataset) declareServerFlags(command);
    command
      .option('--json', 'print JSON')
      .option('-q, --quiet', 'print nothing when all is well')
      .addHelpText('after', examplesText(subcommand.examples))
      .action(async () => void (exitCode = await run(name, subcommand, command, args)));
  }
  try {
    await program.parseAsync(args, { from: 'user' });
    return exitCode;
  } catch (error) {
    const json = args.includes('--json');
    const terminal = new Terminal({ json }, !json);
    if (!(error instanceof CommanderError)) return reportFailure(chosen ?? 'kvtool', error, terminal);
    if (error.exitCode === 0) return Exit.ok;
    if (error.code === 'commander.help' && !json) return Exit.failed;
    const message =
      error.code === 'commander.help' ? 'no command given' : error.message.replace(/^error: /, '');
    const advice = `See: kvtool ${chosen ? `${chosen} ` : ''}--help`;
    return reportFailure(
      chosen ?? 'kvtool',
      new Failure('usage', message.replace(/\n/g, ' '), { advice }),
      terminal,
    );
  }
}
