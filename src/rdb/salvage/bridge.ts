// Finds how a snapshot's records go on across a break.
//
// Garbage parses for a while, so the last records before a break may be false, and so may the first after it. A false
// record can also span true ones. So nothing is decided at first sight:
//
// 1. From a few records before the break, try every offset, and collect each chain of sound records.
// 2. Stop once a chain is too long and too like the file to be chance. That is the anchor.
// 3. Of all the ways to reach the anchor without overlap, take the one whose records weigh most. Each gap costs.
import { Span } from '../../model/span.js';
import { LAYOUTS } from '../format.js';
import { ElementRows } from './element-rows.js';
import { FieldRows } from './field-rows.js';
import { FAMILIAR } from './key-shapes.js';
import { goesOnAfter } from './partial/members.js';
import { CREDIBLE, HOPELESS, type Candidate, type RecordProbe } from './probe.js';
import { RecordStarts } from './record-starts.js';
import { endsInZeroedSector } from './sectors.js';

const GAP_COST = 20;
/** For beginning exactly where another record ends. */
const JOIN_WEIGHT = 3;
const ANCHOR = { records: 8, weight: 40 };
/** A chain this long is an anchor whatever its names are like. */
const LONG_CHAIN = 64;
/** The search goes on through this many of an anchor's records, as those may span true ones. */
const DOUBTED = 3;
const MOST_CANDIDATES = 1 << 16;
const LEARNED_AFTER_GAP = 256;

/** The records to keep, in order. Where one does not end at the start of the next, there is a gap. */
export interface Crossing {
  records: Candidate[];
  /** The start of the record at which reading goes on; null if none does. */
  anchor: number | null;
}

interface Path {
  record: Candidate;
  weight: number;
  /** What `record` added to the weight. */
  gain: number;
  before: Path | null;
  /** Its weight if a gap follows. Set once the search has passed its end. */
  weightBeforeGap?: number;
}

export class Bridge {
  private readonly starts: RecordStarts;
  private found = new Map<number, Candidate>();
  private anchor: Candidate | null = null;
  private breakOffset = 0;
  private rows!: FieldRows;
  /** Keys that are like the others, with another key directly after them. What parses inside one is only its value. */
  private covers: Candidate[] = [];

  constructor(private readonly probe: RecordProbe) {
    this.starts = new RecordStarts(probe);
  }

  /** `from` is where a record that is not yet settled begins, or the break. No record begins from `limit` on. */
  cross(from: number, breakOffset: number, limit: number): Crossing {
    this.breakOffset = breakOffset;
    this.search(from, limit);
    // Names of a new kind may begin here, and the first of them were weighed without knowing that.
    if (this.anchor && this.probe.learnFrom(this.anchor.start, LEARNED_AFTER_GAP) > 0.5)
      this.search(from, limit);
    return { records: this.withoutStraySelects(this.choose(from), from), anchor: this.anchor?.start ?? null };
  }

  /** Whether what follows a record shows that it ends where it says. */
  isConfirmed({ end }: Candidate): boolean {
    const { probe } = this;
    if (end === probe.source.size) return true;
    const head = probe.headAt(end);
    if (!head) return (probe.read(end, true)?.weight ?? 0) >= FAMILIAR;
    const name = Span.of(head.name);
    return probe.shapes.weigh(name) > 0 && !probe.mayBeField(name, head.layout);
  }

  private search(from: number, limit: number): void {
    const { probe, starts } = this;
    this.restart();
    this.keep(this.follow(probe.read(from, true)), true);
    const elements = new ElementRows(probe, this.breakOffset);
    for (let at = from; at < (this.anchor?.start ?? limit); at++) {
      const cover = this.covers.find(({ start, end }) => start < at && at < end);
      // The elements of a collection have borne each other out, so no record begins among them.
      if (cover && cover.layout !== LAYOUTS.string) at = cover.end;
      let row = elements.after(at);
      if (row.start <= at) row = elements.after((at = row.end));
      const stop = Math.min(this.anchor?.start ?? limit, this.nextCoverAfter(at), row.start);
      const start = starts.next(at, stop);
      if (start === null) at = Math.max(at, stop === row.start ? stop - 1 : stop);
      else if (this.found.has(start)) at = start;
      else at = this.tryStart(start);
      if (this.covers.length > 0 && this.covers[0].end <= at)
        this.covers = this.covers.filter(({ end }) => end > at);
    }
  }

  private restart(): void {
    this.found = new Map();
    this.anchor = null;
    this.covers = [];
    this.rows = new FieldRows(this.probe, this.breakOffset);
    this.starts.restart();
  }

  private nextCoverAfter(offset: number): number {
    return this.covers.reduce(
      (next, { start }) => (start >= offset ? Math.min(next, start) : next),
      Infinity,
    );
  }

  /** Returns the last offset that is dealt with. */
  private tryStart(start: number): number {
    const first = this.probe.read(start, false);
    if (!first || first.weightAfterGap <= HOPELESS) return start;
    if (first.kind === 'end' && start < this.breakOffset) return start;
    const rowEnd = this.rows.endOfRowAt(first);
    if (rowEnd !== null) return rowEnd - 1;
    const cover = this.covers.find((each) => each.start < start && start < each.end);
    if (cover) {
      // Records that a garbage length has spanned go on after it. Those in a value stop inside it.
      let [last, count] = [first, 1];
      for (let next; last.end < cover.end && (next = this.probe.read(last.end, true)); count++) last = next;
      if (last.end !== cover.end) return count >= ANCHOR.records && last.end < cover.end ? last.end : start;
      if (count >= ANCHOR.records) return this.reopen(cover);
    }
    this.keep(this.follow(first), false);
    return start;
  }

  /** A cover has turned out to be a garbage length, so the records that stopped inside it are searched again. */
  private reopen(cover: Candidate): number {
    this.covers = this.covers.filter((each) => each !== cover);
    this.starts.restart();
    return cover.start;
  }

  /** The records from `first` on, until it is clear what the chain is worth. */
  private follow(first: Candidate | null): Candidate[] {
    const chain: Candidate[] = [];
    let [count, weight] = [0, 0];
    for (let record = first; record && record.weight > HOPELESS;) {
      if (this.rows.endOfRowAt(record) !== null) break;
      chain.push(record);
      if (record.start > this.breakOffset) [count, weight] = [count + 1, weight + record.weight];
      const isAnchor = count >= LONG_CHAIN || (count >= ANCHOR.records && weight >= ANCHOR.weight);
      if (isAnchor || record.kind === 'end') break;
      record = this.found.get(record.end) ?? this.probe.read(record.end, true);
    }
    return chain;
  }

  private keep(chain: Candidate[], isNeeded: boolean): void {
    const later = chain.filter(({ start }) => start > this.breakOffset);
    const weight = later.reduce((sum, record) => sum + record.weight, 0);
    const isAnchor =
      later.at(-1)?.kind === 'end' ||
      later.length >= LONG_CHAIN ||
      (later.length >= ANCHOR.records && weight >= ANCHOR.weight);
    const atBest = chain.reduce((sum, record) => sum + Math.max(0, record.weight + JOIN_WEIGHT), 0);
    const mayPay = atBest > GAP_COST && this.found.size < MOST_CANDIDATES;
    if (!isNeeded && !isAnchor && !mayPay && !chain.some(({ start }) => this.found.has(start))) return;
    chain.forEach((record, index) => {
      if (this.found.has(record.start)) return;
      this.found.set(record.start, record);
      if (!record.layout || record.weight < CREDIBLE) return;
      const next = chain[index + 1];
      if (next ? next.weight >= FAMILIAR : this.isConfirmed(record)) this.covers.push(record);
    });
    const anchor = later[Math.min(DOUBTED, later.length - 1)];
    if (isAnchor && anchor.start < (this.anchor?.start ?? Infinity)) this.anchor = anchor;
  }

  /** A select and a size hint are so short that a few MB of binary data hold some. Between two gaps, they need keys. */
  private withoutStraySelects(records: Candidate[], from: number): Candidate[] {
    const chains: Candidate[][] = [];
    records.forEach((record, index) => {
      if (records[index - 1]?.end !== record.start) chains.push([]);
      chains[chains.length - 1].push(record);
    });
    return chains.filter((chain) => chain[0].start === from || !this.isStraySelect(chain)).flat();
  }

  private isStraySelect(chain: Candidate[]): boolean {
    const { end } = chain[chain.length - 1];
    if (end === this.anchor?.start || !chain.some(({ kind }) => kind === 'select')) return false;
    const head = this.probe.headAt(end);
    const weights = chain.map(({ layout, weight }) => (layout ? weight : 0));
    if (head) weights.push(this.probe.shapes.weigh(Span.of(head.name)));
    return weights.reduce((sum, weight) => sum + Math.max(0, weight), 0) < CREDIBLE;
  }

  /** A record counts in full only if the next one bears its end out. */
  private weighBeforeGap({ record, weight, gain, before }: Path): number {
    if ((this.found.get(record.end)?.weight ?? 0) >= FAMILIAR) return weight;
    if (this.isConfirmed(record)) return weight - gain + Math.max(gain, 1);
    const isJoined = before?.record.end === record.start;
    return (isJoined ? (before.weightBeforeGap ?? 0) : weight - gain) + this.unconfirmedGain(record, gain);
  }

  private unconfirmedGain({ kind, layout, isProved, start, end }: Candidate, gain: number): number {
    const { probe } = this;
    if (endsInZeroedSector(probe.source, end)) return -1;
    if (kind === 'function') return isProved ? 1 : -1;
    if (kind === 'size-hint') return Math.min(gain, 1);
    // A server may not start with a module's value, or an aux field, whose last bytes are wrong.
    if (!layout || layout.type === 'module') return -1;
    if (isProved) return gain;
    return gain > 0 && goesOnAfter(probe.source, probe.headAt(start), end) ? -1 : Math.min(gain, 1);
  }

  private choose(from: number): Candidate[] {
    const { anchor } = this;
    const records = [...this.found.values()].filter(({ start }) => start <= (anchor?.start ?? Infinity));
    const byEnd = records.toSorted((a, b) => a.end - b.end);
    const paths = new Map<Candidate, Path>();
    const arriving = new Map<number, Path>();
    let best: { path: Path | null; weight: number } = { path: null, weight: 0 };
    let closed = 0;
    const closeUpTo = (offset: number): void => {
      for (; closed < byEnd.length && byEnd[closed].end <= offset; closed++) {
        const path = paths.get(byEnd[closed]) as Path;
        const weight = (path.weightBeforeGap = this.weighBeforeGap(path));
        if (weight > best.weight) best = { path, weight };
      }
    };
    for (const record of records.sort((a, b) => a.start - b.start)) {
      closeUpTo(record.start - 1);
      const joined = arriving.get(record.start) ?? null;
      const gain = record.weight + JOIN_WEIGHT;
      const ifJoined = record.start === from ? gain : (joined?.weight ?? -Infinity) + gain;
      const afterGap = best.weight - GAP_COST + record.weightAfterGap;
      const path: Path =
        ifJoined > afterGap || record.start === from
          ? { record, weight: ifJoined, gain, before: joined }
          : { record, weight: afterGap, gain: record.weightAfterGap, before: best.path };
      paths.set(record, path);
      if (path.weight > (arriving.get(record.end)?.weight ?? -Infinity)) arriving.set(record.end, path);
    }
    if (!anchor) closeUpTo(Infinity);
    const chosen: Candidate[] = [];
    const last = anchor ? paths.get(this.found.get(anchor.start) as Candidate)?.before : best.path;
    for (let path = last; path; path = path.before) chosen.push(path.record);
    return chosen.reverse();
  }
}
