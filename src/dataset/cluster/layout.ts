import fs from 'node:fs';
import { asPlainBytes } from '../../io/text-encoding.js';
import { Failure, type FindingCode } from '../../model/finding.js';
import { quoted } from '../../model/text.js';
import { HASH_SLOTS } from '../../replay/math/hash-slot.js';
import { parseSlotRange, rangesOf, slotsIn, type SlotRange } from './slots.js';

/** A primary, as a cluster's nodes.conf names it. */
export interface ClusterNode {
  id: string;
  /** `HOST:PORT`. Null for a node that has not learnt its own address yet. */
  address: string | null;
}

export interface Shard {
  slots: SlotRange[];
  node: ClusterNode | null;
}

export interface ClusterLayout {
  /** By their first slot. */
  shards: Shard[];
  /** Slots that no shard serves. */
  unassigned: SlotRange[];
  /** Slots that are being moved. Each still counts for the shard that it is leaving. */
  migrating: SlotRange[];
}

/** A cluster is meant to have no more nodes, and each shard takes an open file and a buffer. */
export const MOST_SHARDS = 1000;
const LARGEST_NODES_FILE = 16 << 20;

/** The slots as `redis-cli --cluster create` deals them out, which it does in single precision. */
export function evenLayout(count: number): ClusterLayout {
  const share = Math.fround(HASH_SLOTS / count);
  const shards: Shard[] = [];
  for (let first = 0, cursor = 0; shards.length < count;) {
    cursor = Math.fround(cursor + share);
    const last = shards.length === count - 1 ? HASH_SLOTS - 1 : Math.round(Math.fround(cursor - 1));
    shards.push({ slots: [[first, last]], node: null });
    first = last + 1;
  }
  return { shards, unassigned: [], migrating: [] };
}

/** A node's id, address, flags, primary, two times, epoch and link state stand before its slots. */
const FIELDS_BEFORE_SLOTS = 8;
const MIGRATION = /^\[(\d+)-[<>]-\w+\]$/;

function addressOf(field: string): string | null {
  const [address] = field.split(/[@,]/);
  return /^.+:[1-9]\d*$/.test(address) ? address : null;
}

/** Reads a cluster's nodes.conf, or what CLUSTER NODES prints, which has the same lines. `file` is for messages. */
export function parseNodes(content: Buffer, file: string): ClusterLayout {
  const lines = asPlainBytes(content)
    .toString()
    .split(/\r\n?|\n/);
  const owners = new Array<ClusterNode | undefined>(HASH_SLOTS).fill(undefined);
  const migrating: number[] = [];
  lines.forEach((line, index) => {
    const invalid = (why: string): Failure =>
      new Failure('usage', `Line ${index + 1} of ${file} ${why}.`, {
        file,
        advice: "Give a node's nodes.conf, or a file with what CLUSTER NODES prints.",
      });
    const fields = line.trim().split(/\s+/);
    const [id, address, flags] = fields;
    if (id === '' || id === 'vars' || id.startsWith('#')) return;
    if (!/^\w{40}$/.test(id) || !/^(dis)?connected$/.test(fields[FIELDS_BEFORE_SLOTS - 1] ?? ''))
      throw invalid('does not describe a cluster node');
    if (flags.split(',').some((flag) => flag === 'slave' || flag === 'replica')) return;
    const node = { id, address: addressOf(address) };
    for (const field of fields.slice(FIELDS_BEFORE_SLOTS)) {
      const moving = MIGRATION.exec(field)?.[1];
      const range = parseSlotRange(moving ?? field);
      if (!range) throw invalid(`has ${quoted(Buffer.from(field))}, which is not a slot or a range of slots`);
      if (moving !== undefined) migrating.push(range[0]);
      for (const slot of moving === undefined ? slotsIn(range) : []) {
        const owner = (owners[slot] ??= node);
        if (owner.id !== id) throw invalid(`gives slot ${slot} to a second node, after ${owner.id}`);
      }
    }
  });
  const slotsByOwner = new Map<string | undefined, number[]>();
  owners.forEach((owner, slot) => {
    if (!slotsByOwner.has(owner?.id)) slotsByOwner.set(owner?.id, []);
    slotsByOwner.get(owner?.id)?.push(slot);
  });
  const shards = [...slotsByOwner.values()].flatMap((slots): Shard[] => {
    const node = owners[slots[0]];
    return node ? [{ slots: rangesOf(slots), node }] : [];
  });
  if (shards.length === 0) throw new Failure('usage', `No node in ${file} has any slot.`, { file });
  return { shards, unassigned: rangesOf(slotsByOwner.get(undefined) ?? []), migrating: rangesOf(migrating) };
}

/** `file` may be a pipe. */
export function readNodesFile(file: string): ClusterLayout {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  const wrong = (code: FindingCode, why: string): Failure =>
    new Failure(code, `${file} ${why}.`, {
      file,
      advice: "Give a number of shards, or a node's nodes.conf.",
    });
  if (!stats) throw wrong('input-missing', 'does not exist');
  if (stats.isDirectory()) throw wrong('usage', 'is a folder');
  if (stats.isCharacterDevice() || stats.size > LARGEST_NODES_FILE)
    throw wrong('usage', 'is not a list of cluster nodes');
  const layout = parseNodes(fs.readFileSync(file), file);
  if (layout.shards.length > MOST_SHARDS)
    throw wrong('limit-exceeded', `has more than ${MOST_SHARDS} shards`);
  return layout;
}
