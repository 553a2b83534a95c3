import fs from 'node:fs';
import { join } from 'node:path';
import type { Input } from '../../input/input.js';
import { grantFolder } from '../../io/disk.js';
import type { FolderContent } from '../../io/publish.js';
import { accepts } from '../../model/releases/features.js';
import type { Target } from '../../model/target.js';
import { leadingAux, snapshotVersion } from '../../rdb/check/scan.js';
import type { Replayed } from '../../replay/api.js';
import type { ClusterLayout, Shard } from '../cluster/layout.js';
import { formatSlotRanges } from '../cluster/slots.js';
import { Splitter, type Unplaced } from '../cluster/splitter.js';
import type { Dataset } from '../dataset.js';
import type { PassSummary } from '../selection.js';
import { TargetNeeds } from '../targets.js';
import {
  writeLogFolders,
  writeLogs,
  writeSnapshots,
  type Delivery,
  type OutputPath,
  type WriteSettings,
  type Written,
} from './files.js';

export const OUTPUT_FORMATS = ['aof', 'rdb', 'aof-dir'] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

const EXTENSIONS: Record<OutputFormat, string> = { aof: '.aof', rdb: '.rdb', 'aof-dir': '' };

export const SHARD_FILES: FolderContent = {
  names: /^shard-\d+-(slots|node)-/,
  what: 'shards that kvtool wrote',
};

/** The names sort by slot, and say where each file belongs even when the report is gone. */
export function shardNames({ shards }: ClusterLayout, format: OutputFormat): string[] {
  const labelOf = ({ node, slots }: Shard): string =>
    node
      ? `node-${(node.address ?? node.id).replace(/[^\w.]/g, '-').slice(-100)}`
      : `slots-${formatSlotRanges(slots)}`;
  const numberOf = (index: number): string => String(index + 1).padStart(String(shards.length).length, '0');
  return shards.map((shard, index) => `shard-${numberOf(index)}-${labelOf(shard)}${EXTENSIONS[format]}`);
}

/** Unix seconds. The age of a backup is judged by this, so a rewrite must not make old data look fresh. */
function timeOfData(input: Input, { snapshot, commands, lastTimestamp }: Replayed): number {
  const version = snapshot && commands === 0 ? snapshotVersion(snapshot) : null;
  const stored = snapshot && version !== null ? Number(leadingAux(snapshot, version).get('ctime')) : 0;
  const modified = Math.max(0, ...input.parts.map(({ modifiedAt }) => modifiedAt ?? 0));
  return stored || (lastTimestamp ?? (modified || Date.now()) / 1000);
}

/** Writes a dataset as one output, or as a folder with one for each shard of a cluster. */
export class Rewriter {
  /** Of the latest pass that wrote. They are set before its losses are judged. */
  summary!: PassSummary;
  unplaced: Unplaced | null = null;

  constructor(
    private readonly inputs: Input[],
    private readonly dataset: Dataset,
    private readonly format: OutputFormat,
    private readonly layout: ClusterLayout | null,
  ) {}

  /** `preferred` if it holds the data, else the oldest server that does. */
  ableTarget(preferred: Target | null): Target {
    const sink = new TargetNeeds();
    this.dataset.emit(sink);
    const { needs } = sink;
    if (this.format === 'aof-dir') needs.add('multi-part-log');
    // Only a server that counts a stream's entries writes a multi-part log.
    if (this.inputs.some(({ layout }) => layout) && needs.has('streams')) needs.add('stream-counters');
    return sink.target(preferred);
  }

  /** The server that wrote the inputs, or the newest of them. The data is read only if that may not do. */
  defaultTarget(): Target {
    const { writer, replays } = this.dataset;
    const wroteAll = writer && replays.every((replayed) => replayed.writer === writer);
    return wroteAll && (this.format !== 'aof-dir' || accepts(writer, 'multi-part-log'))
      ? writer
      : this.ableTarget(writer);
  }

  write(output: OutputPath, settings: WriteSettings): Written {
    const { layout, format } = this;
    if (!layout) return this.writeAll([output], settings);
    fs.mkdirSync(output.path, { mode: 0o700 });
    const shards = shardNames(layout, format).map((name) => ({
      path: join(output.path, name),
      name: join(output.name, name),
    }));
    const written = this.writeAll(shards, settings);
    grantFolder(output.path, settings.access);
    return written;
  }

  private writeAll(outputs: OutputPath[], settings: WriteSettings): Written {
    const { inputs, dataset, layout, format } = this;
    const deliver: Delivery = (sinks, onLoss) => {
      const splitter = layout && new Splitter(layout, sinks, settings.target, onLoss);
      this.summary = dataset.emit(splitter ?? sinks[0]);
      this.unplaced = splitter?.unplaced ?? null;
    };
    if (format === 'aof') return writeLogs(outputs, settings, deliver);
    const createdAt = Math.min(...inputs.map((input, index) => timeOfData(input, dataset.replays[index])));
    return (format === 'rdb' ? writeSnapshots : writeLogFolders)(outputs, settings, deliver, { createdAt });
  }
}
