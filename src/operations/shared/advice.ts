import type { Finding } from '../../model/finding.js';
import type { Remedy, WriteObstacle } from '../../model/remedy.js';
import { shellWord } from '../../model/text.js';
import { openVcsCommand, unpackCommand, unusedName } from './shell-commands.js';
import { suggest, type CarriedOptions, type SubcommandName } from './suggest.js';

/** The command that is running, and what it was given. */
export interface JobContext {
  command: SubcommandName;
  options: CarriedOptions;
}

const WRITE_ELSEWHERE: Record<WriteObstacle, string> = {
  archive: 'Write the result to a new place with --output.',
  'read-only': 'Make it writable, run this as its owner, or write the result elsewhere with --output.',
  'no-access':
    'Run it as the owner of the files, or write the result elsewhere with --output. If only the folder is closed to you, --backup-dir may be enough.',
  'disk-full': 'Free some space, or write to another disk with --output.',
  'disk-fault': 'Check the disk, or write the result to another one with --output.',
};

const TAKES_FILTERS: SubcommandName[] = ['export', 'diff', 'rewrite-offline', 'analyze'];

function adviceFor(remedy: Remedy, { command, options }: JobContext): string {
  switch (remedy.kind) {
    case 'check': {
      const check = remedy.of === 'log' ? 'check-aof' : 'check-rdb';
      return remedy.operand === undefined
        ? `"kvtool ${check}" shows what is wrong, and how to repair it.`
        : `See what is wrong, and how to repair it: ${suggest(check, remedy.operand, options)}`;
    }
    case 'name-the-input':
      return "Name the one you mean, or give the server's configuration with --config.";
    case 'open-in-pipe':
      return `Open it in a pipe: ${remedy.opener.replace('{}', () => shellWord(remedy.path))} | ${suggest(command, '-', options)}`;
    case 'replace-archive':
      return 'Fetch or make it again. If it is the only copy, unpack what you can and use --salvage on that.';
    case 'search-all':
      return 'If it is a backup whose start was overwritten, unpack it to a file and check that.';
    case 'salvage-vcs': {
      const opener = openVcsCommand(remedy.path);
      if (opener === null) return adviceFor({ kind: 'replace-archive' }, { command, options });
      const salvage = suggest(
        'check-rdb',
        '-',
        {},
        '--salvage',
        '--yes',
        '--output',
        unusedName('salvaged', '.rdb'),
      );
      return `Restore a backup. If it is the only copy, this saves the keys before the damage, in a snapshot that can take its place: ${opener} | ${salvage}`;
    }
    case 'pack-link-targets':
      return 'Make the archive with "tar --dereference", which packs what a link points to.';
    case 'unpack':
      return remedy.wrapper === 'tar'
        ? 'Give it a name that ends in .tar, and unpack it.'
        : `Unpack it, and keep the packed file: ${unpackCommand(remedy.path, remedy.wrapper)}`;
    case 'keep-snapshot':
      return remedy.folder === null
        ? 'Keep the snapshot. To read it instead, unpack the archive and name it.'
        : `Copy the snapshot to another folder before a server starts here. To read it instead, name it. To compare the two: ${suggest('doctor', remedy.folder, options)}`;
    case 'replace-output':
      return 'Choose another name, or pass --force to replace it.';
    case 'stop-user':
      return 'Stop it first, or work on a copy with --output. If you are sure that it will not touch these files, pass --force.';
    case 'write-elsewhere':
      return WRITE_ELSEWHERE[remedy.obstacle];
    case 'back-up-elsewhere':
      return 'Free some space, or save the backup on another disk with --backup-dir.';
    case 'find-backup':
      return `Mount that disk, or pass --backup-dir with the folder that now holds ${remedy.id}. To give the backup up, delete ${remedy.pointer}.`;
    case 'end-interrupted-change':
      return `If a server has written to them since, --fix ends this warning. If not, put the old files back: ${suggest('revert', remedy.operand, options)}`;
    case 'finish-revert':
      return `Do not start a server on them. Cure the cause, then finish the job: ${suggest('revert', remedy.operand, options)}`;
    case 'cut-before-flush':
      return 'Without --keep-later-writes the log is cut before the flush. That brings the keys back whole, and needs no replay.';
    case 'look-up-offset':
      return 'Use an offset that "kvtool log" prints.';
    case 'enable-timestamps':
      return 'Servers write them with "aof-timestamp-enabled yes". Use an offset from "kvtool log" instead.';
    case 'replay-on-server': {
      const filters = remedy.isConfined && TAKES_FILTERS.includes(command);
      const onServer = `Load the log into a server, and take a snapshot there with SAVE.${filters ? ' If you do not need the keys that it changed, pick others with --key or --exclude-key.' : ''}`;
      if (remedy.module === null) return onServer;
      return `${onServer} Or leave the module's data out: rewrite-offline --drop-module ${shellWord(remedy.module)}`;
    }
  }
}

/** Words each finding's remedy as its advice, unless the job has given advice of its own. */
export function advise(findings: Finding[], context: JobContext): Finding[] {
  return findings.map((each) => {
    const { remedy, ...rest } = each;
    return remedy ? { ...rest, advice: rest.advice ?? adviceFor(remedy, context) } : each;
  });
}
