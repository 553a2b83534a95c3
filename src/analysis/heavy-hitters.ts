import type { Usage } from '../model/analysis.js';

const SAMPLES = 127;

export interface Hitter extends Usage {
  id: number;
  /** The place that `add` returned for it. */
  entry: number;
  /** It came in after some were forgotten, so earlier keys of its own may be among those. */
  approximate: boolean;
}

/**
 * Counts keys and memory for each of any number of ids, in a fixed space. When the table is full, its lighter
 * half is forgotten. So all counts are exact until then, and afterwards too low by at most `mostMissed`.
 */
export class HeavyHitters {
  /** In the unit that the ids are weighed by. */
  mostMissed = 0;
  /** Whether the last `add` opened its entry. */
  isNew = false;
  private readonly ids: Float64Array;
  private readonly keys: Float64Array;
  private readonly memory: Float64Array;
  private readonly isLate: Uint8Array;
  /** Open addressing. A place holds an entry's number plus one. */
  private readonly places: Int32Array;
  private readonly shift: number;
  private next = 0;

  /** `capacity` is a power of two. */
  constructor(
    private readonly capacity: number,
    private readonly weighedBy: keyof Usage,
  ) {
    this.ids = new Float64Array(capacity);
    this.keys = new Float64Array(capacity);
    this.memory = new Float64Array(capacity);
    this.isLate = new Uint8Array(capacity);
    this.places = new Int32Array(2 * capacity);
    this.shift = Math.clz32(capacity);
  }

  /** Counts one key. Returns the id's entry, which stays the same until the id is forgotten. */
  add(id: number, memory: number): number {
    let entry = this.places[this.placeOf(id)] - 1;
    this.isNew = entry < 0;
    if (entry < 0) entry = this.open(id);
    this.keys[entry]++;
    this.memory[entry] += memory;
    return entry;
  }

  list(): Hitter[] {
    const { ids, keys, memory, isLate } = this;
    const hitters: Hitter[] = [];
    for (let entry = 0; entry < this.capacity; entry++) {
      if (keys[entry] === 0) continue;
      hitters.push({
        id: ids[entry],
        entry,
        keys: keys[entry],
        memory: memory[entry],
        approximate: isLate[entry] === 1,
      });
    }
    return hitters;
  }

  private placeOf(id: number): number {
    const { places, ids } = this;
    let place = Math.imul(id, 0x9e3779b1) >>> this.shift;
    while (places[place] !== 0 && ids[places[place] - 1] !== id) place = (place + 1) & (places.length - 1);
    return place;
  }

  private open(id: number): number {
    while (this.next === this.capacity || this.keys[this.next] !== 0) {
      if (this.next === this.capacity) this.forgetLighterHalf();
      else this.next++;
    }
    const entry = this.next;
    this.ids[entry] = id;
    this.isLate[entry] = this.mostMissed > 0 ? 1 : 0;
    this.places[this.placeOf(id)] = entry + 1;
    return entry;
  }

  private forgetLighterHalf(): void {
    const { capacity, keys, memory, places } = this;
    const weights = this[this.weighedBy];
    const sample = Float64Array.from(
      { length: SAMPLES },
      (_, i) => weights[Math.floor((i * capacity) / SAMPLES)],
    );
    const median = sample.sort()[SAMPLES >> 1];
    this.mostMissed += median;
    places.fill(0);
    for (let entry = 0; entry < capacity; entry++) {
      if (weights[entry] <= median) keys[entry] = memory[entry] = 0;
      else places[this.placeOf(this.ids[entry])] = entry + 1;
    }
    this.next = 0;
  }
}
