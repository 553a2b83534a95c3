import type { Finding } from '../../model/finding.js';
import type { Remedy } from '../../model/remedy.js';
import { shellWord } from '../../model/text.js';
import { suggest, type CarriedOptions, type SubcommandName } from './suggest.js';

/** The command that is running, and what it was given. */
export interface JobContext {
  command: SubcommandName;
  options: CarriedOptions;
}

function adviceFor(remedy: Remedy, { options }: JobContext): string {
  switch (remedy.kind) {
    case 'check': {
      const check = remedy.of === 'log' ? 'check-aof' : 'check-rdb';
      return remedy.operand === undefined
        ? `"kvtool ${check}" shows what is wrong, and how to repair it.`
        : `See what is wrong, and how to repair it: ${suggest(check, remedy.operand, options)}`;
    }
    case 'replace-output':
      return 'Choose another name, or pass --force to replace it.';
    case 'look-up-offset':
      return 'Use an offset that "kvtool log" prints.';
    case 'enable-timestamps':
      return 'Servers write them with "aof-timestamp-enabled yes". Use an offset from "kvtool log" instead.';
    case 'replay-on-server': {
      const onServer = 'Load the log into a server, and take a snapshot there with SAVE.';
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
