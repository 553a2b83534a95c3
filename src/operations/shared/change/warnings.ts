import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { unlessSystemError } from '../../../io/disk.js';
import type { BlindSpot, FileUsage } from '../../../io/open-files.js';
import { describeUser, usageOf } from '../../../journal/users.js';
import { finding, type Finding } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import { formatCount } from '../../../model/text.js';

const SERVERS_NAMED = 3;

function describeBlindSpot(blindSpot: BlindSpot): { why: string; cure: string } {
  const asRoot = 'kvtool can look for itself as root with CAP_SYS_PTRACE';
  switch (blindSpot.kind) {
    case 'closed-servers': {
      const { servers } = blindSpot;
      const named = servers.slice(0, SERVERS_NAMED).map(({ program, pid }) => `${program} (process ${pid})`);
      const more =
        servers.length > named.length ? ` and ${formatCount(servers.length - named.length)} more` : '';
      return {
        why: `it is not allowed to inspect ${named.join(', ')}${more}`,
        cure: ` ${asRoot}, or as the server's user.`,
      };
    }
    case 'hidden-processes':
      return {
        why: "this system does not let it inspect other users' processes (hidepid)",
        cure: ` ${asRoot}.`,
      };
    case 'own-container':
      return {
        why: 'it seems to run in a container of its own, and cannot inspect the processes outside',
        cure: ' In an init container, the server of the same pod has not started yet.',
      };
    case 'no-proc':
      return { why: 'this system has no /proc through which to inspect every process', cure: '' };
  }
}

/** It is no refusal, since a start-up script could then never repair anything. */
function blindSpotWarnings({ blindSpot }: FileUsage): Finding[] {
  if (!blindSpot) return [];
  const { why, cure } = describeBlindSpot(blindSpot);
  return [
    finding('server-not-ruled-out', `kvtool cannot tell whether a server is using these files: ${why}.`, {
      advice: `Make sure that none is: a running server does not see the change, and may overwrite it.${cure}`,
    }),
  ];
}

export const withBlindSpot = <Plan extends Report>(plan: Plan, usage: FileUsage): Plan => ({
  ...plan,
  findings: [...plan.findings, ...blindSpotWarnings(usage)],
});

/** After a change in place. Only --force lets one go ahead while the files have a user. */
export function usageWarnings(usage: FileUsage): Finding[] {
  const forced = usage.users.slice(0, 1).map((user) =>
    finding('server-running', `${describeUser(user)}, and the change was made all the same.`, {
      file: user.path,
      advice: 'It does not know of the change. What it writes from now on may be lost, or undo the change.',
    }),
  );
  return [...forced, ...blindSpotWarnings(usage)];
}

/** Call it before an output is written, while the files that it replaces are still there. */
export function outputWarnings(output: string): Finding[] {
  const replaced = unlessSystemError(() => readdirSync(output).map((name) => join(output, name)), []);
  return usageOf([output, ...replaced])
    .users.slice(0, 1)
    .map((user) =>
      finding('server-running', `${describeUser(user)}, and does not know of the new ${output}.`, {
        file: user.path,
        advice:
          'Its next save, rewrite or shutdown may overwrite the output. Keep a copy elsewhere, and stop the server before you put the output in the place of its files.',
      }),
    );
}
