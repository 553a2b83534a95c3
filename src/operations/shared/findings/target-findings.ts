import { aboutKey, finding, type Finding } from '../../../model/finding.js';
import {
  AOF_ANNOTATIONS,
  AOF_PREAMBLE,
  MULTI_PART_AOF,
  targetHas,
  type Target,
} from '../../../model/target.js';
import { plural, quoted } from '../../../model/text.js';
import { obstaclesFor } from '../../../rdb/check/loadable.js';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';

/** What keeps `target` from loading the input, besides any damage. */
export function targetFindings(
  { kind, input, parts, tally, unknownToTarget }: Diagnosis,
  target: Target,
): Finding[] {
  const findings: Finding[] = [];
  const add = (why: string, details: Partial<Finding>): number =>
    findings.push(finding('target-cannot-load', `${target.name} cannot load this: ${why}.`, details));
  if (input.layout && !targetHas(target, MULTI_PART_AOF))
    add('it is a multi-part AOF, which came with Redis 7.0', { file: input.path });
  if (tally.firstTime !== null && !targetHas(target, AOF_ANNOTATIONS))
    add('the log has timestamps, which came with Redis 7.0', { file: input.path });
  for (const { source, snapshot } of parts) {
    const file = source.name;
    if (snapshot && kind === 'log' && !targetHas(target, AOF_PREAMBLE))
      add('a snapshot in front of a log came with Redis 4.0', { file });
    for (const { what, key } of snapshot?.scan ? obstaclesFor(target, snapshot.scan) : []) {
      add(key ? `${what}, the first being ${quoted(key.name)}` : what, {
        file,
        offset: key?.offset,
        ...(key && aboutKey(key.db, key.name)),
      });
    }
  }
  for (const [what, { file, offset, count }] of unknownToTarget)
    add(`it does not have ${what}, which the log uses ${plural(count, 'time')}`, { file, offset });
  return findings;
}
