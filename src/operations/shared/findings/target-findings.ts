import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import { cureFor, isBeyondCure } from '../../../diagnosis/obstacles.js';
import { aboutKey, finding, type Finding, type FindingDetails } from '../../../model/finding.js';
import { accepts, FEATURES } from '../../../model/releases/features.js';
import type { FoundObstacle, ObstaclePlace, Server } from '../../../model/releases/server.js';
import { TARGETS } from '../../../model/target.js';
import { plural, quoted } from '../../../model/text.js';
import { headerText } from '../../../rdb/format.js';

/** The subject of a sentence about the server that was asked about. */
export function describeServer({ isWriter, release }: Server): string {
  if (!isWriter) return release.name;
  return release ? `${release.name}, the release that wrote it,` : 'a server';
}

const checkOf = (kind: Diagnosis['kind']): string => (kind === 'log' ? 'check-aof' : 'check-rdb');

const capitalised = (text: string): string => (/^a /.test(text) ? `A${text.slice(1)}` : text);

const detailsOf = ({ file, offset, key }: ObstaclePlace): FindingDetails => ({
  file,
  offset,
  ...(key && aboutKey(key.db, key.name)),
});

/** "XTRIM with DELREF (3 commands, the first on key "jobs")" */
function describeFound({ obstacle, within, count, places: [{ key }] }: FoundObstacle): string {
  if (obstacle.kind === 'version' && within === 'snapshot')
    return `the format ${headerText(obstacle.version)}`;
  const unit = within === 'commands' ? 'command' : key ? 'key' : 'record';
  const relation = within === 'commands' ? 'on key ' : count > 1 ? 'being ' : '';
  const first = key ? `, ${count > 1 ? 'the first ' : ''}${relation}${quoted(key.name)}` : '';
  return count > 0 ? `${obstacle.what} (${plural(count, unit)}${first})` : obstacle.what;
}

function obstacleFinding({ server, kind }: Diagnosis, found: FoundObstacle): Finding {
  const [subject, what] = [capitalised(describeServer(server)), describeFound(found)];
  const checkName = checkOf(kind);
  const details = {
    ...detailsOf(found.places[0]),
    ...(cureFor(found) && { advice: `${checkName} --fix puts this right, and keeps all data.` }),
  };
  switch (found.obstacle.effect) {
    case 'refuses':
      return finding('target-cannot-load', `${subject} will not start: it cannot load ${what}.`, details);
    case 'skips':
      return finding('target-cannot-load', `${subject} will start, but silently skip ${what}.`, details);
    case 'misreads':
      return finding('target-cannot-load', `${subject} misreads, and may crash on, ${what}.`, details);
    case 'fails-on-call':
      return finding('needs-valkey', `${subject} loads ${what}, but those functions will fail.`, details);
  }
}

/** The keys that will be missing, or stale, for a payload that no server takes. */
function failedCommands({ obstacle, places }: FoundObstacle): Finding[] {
  if (obstacle.kind !== 'bad-payload') return [];
  return places.map((place) => {
    const what = place.key ? `Key ${quoted(place.key.name)} is` : 'Function libraries are';
    return finding('command-failed', `${what} not restored, since the command fails.`, detailsOf(place));
  });
}

/** What the server asked about loads, and another release or set-up would not. */
function otherServerWarnings({ kind, parts, server, obstacles }: Diagnosis): Finding[] {
  if (isBeyondCure(obstacles)) return [];
  const isObstacle = (feature: string): boolean =>
    obstacles.some(({ obstacle }) => obstacle.kind === 'feature' && obstacle.feature === feature);
  return parts.flatMap(({ source: { name: file }, snapshot }) =>
    [...(snapshot?.scan?.features ?? [])].flatMap((feature) => {
      const { what, isFlaw } = FEATURES[feature];
      if (isObstacle(feature)) return [];
      if (feature === 'slot-import' && !server.clusterMode)
        return finding('needs-cluster-mode', `Only a server in cluster mode loads ${what}.`, { file });
      const refuser = isFlaw && TARGETS.find((target) => !accepts(target, feature));
      if (!refuser) return [];
      return finding('upgrade-blocked', `It holds ${what}, which ${refuser.name} and later refuse.`, {
        file,
        advice: `${checkOf(kind)} --fix --target ${refuser.name} puts this right, and keeps all data.`,
      });
    }),
  );
}

/** What keeps the server asked about from loading the input, besides any damage. */
export const targetFindings = (diagnosis: Diagnosis): Finding[] => [
  ...diagnosis.obstacles.flatMap((found) => [obstacleFinding(diagnosis, found), ...failedCommands(found)]),
  ...otherServerWarnings(diagnosis),
];
