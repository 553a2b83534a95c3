import { readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { parseNodes } from '../dataset/cluster/layout.js';
import { slotsIn } from '../dataset/cluster/slots.js';
import { unlessSystemError } from '../io/disk.js';
import { Failure } from '../model/finding.js';
import { followsRule } from '../model/releases/startup.js';
import { requireAccess, requireWritable, statsOf } from './environment.js';
import type { StartEvents } from './events.js';
import type { Setup } from './setup.js';

/** Follows a cluster node as it reads its nodes.conf. Returns the slots whose keys it deletes once it has loaded them. */
export function joinCluster(setup: Setup, events: StartEvents): Set<number> {
  const { folder, config, release, isAtHome } = setup;
  const name = config.settings['cluster-config-file'];
  const none = new Set<number>();
  if (!config.settings['cluster-enabled'] || (isAbsolute(name) && !isAtHome)) return none;
  const path = isAbsolute(name) ? name : join(folder, name);
  requireWritable(setup, events, path);
  requireAccess(setup, events, path, 'read');
  const content = statsOf(path)?.isFile() ? unlessSystemError(() => readFileSync(path), null) : null;
  if (!content?.length) return none;
  const [own, id, flags] = /^(\w+) \S+ (\S*myself\S*) .*/m.exec(content.toString()) ?? [];
  try {
    const { shards } = parseNodes(content, path);
    if (own !== undefined) {
      const isReplica = /slave|replica/.test(flags);
      if (isReplica) events.cautions.push({ kind: 'replica', primary: null });
      if (isReplica || !followsRule(release, 'deletes-foreign-slots')) return none;
      const foreign = shards
        .filter(({ node }) => node?.id !== id)
        .flatMap(({ slots }) => slots.flatMap(slotsIn));
      return new Set(foreign.filter((slot) => !own.includes(`[${slot}-<-`)));
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
  events.refusals.push({ kind: 'cluster-file-invalid', path });
  return none;
}
