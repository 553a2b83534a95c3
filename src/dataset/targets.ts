import { IgnoringSink, type KeyInfo, type OpaqueValue, type StreamState } from '../model/dataset.js';
import type { Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';
import { accepts, TYPE_FEATURES, type Feature } from '../model/releases/features.js';
import { libraryNeeds } from '../model/releases/libraries.js';
import { moduleNamed, moduleOfCommand, VECTOR_SETS } from '../model/releases/modules.js';
import { TARGETS, type Target } from '../model/target.js';
import { mayHaveFieldExpiry } from '../rdb/portability.js';

const NEWEST_REDIS = TARGETS.filter(({ family }) => family === 'redis').reduce((_, later) => later);

/** Learns what a server needs to hold a dataset. It declines the values that cannot matter. */
export class TargetNeeds extends IgnoringSink {
  readonly needs = new Set<Feature>();

  override beginKey(key: KeyInfo): boolean {
    if (key.metadata) this.needs.add('key-metadata');
    const feature = TYPE_FEATURES[key.type];
    if (feature) this.needs.add(feature);
    return key.type === 'stream' || key.type === 'module' || mayHaveFieldExpiry(key);
  }

  override field(_name: Span, _value: Span, expiresAt: Int64 | null): void {
    if (expiresAt !== null) this.needs.add('field-expiry');
  }

  override streamState({ groups, idempotency }: StreamState): void {
    if (groups.some(({ released }) => released.length > 0)) this.needs.add('released-entries');
    if (idempotency?.producers.length) this.needs.add('idempotency');
  }

  override opaque({ name }: OpaqueValue): void {
    if (moduleNamed(name) === VECTOR_SETS) this.needs.add('vector-sets');
  }

  moduleCommand(_key: KeyInfo, [name]: Buffer[]): void {
    if (moduleOfCommand(name.toString('latin1').toLowerCase()) === VECTOR_SETS) this.needs.add('vector-sets');
  }

  override functionLibrary(code: Buffer): void {
    this.needs.add('functions').add(libraryNeeds(code) ?? 'functions');
  }

  override moduleData(): void {
    this.needs.add('module-data');
  }

  /** `preferred` if it will do; else the oldest that will, of the same family if there is one; else the newest Redis. */
  target(preferred: Target | null): Target {
    const fits = (target: Target): boolean => [...this.needs].every((need) => accepts(target, need));
    if (preferred && fits(preferred)) return preferred;
    const able = TARGETS.filter(fits);
    return able.find(({ family }) => family === preferred?.family) ?? able.at(0) ?? NEWEST_REDIS;
  }
}

/** The server to write what `emit` delivers for: `preferred` if it will do. */
export function ableTarget(emit: (sink: TargetNeeds) => unknown, preferred: Target | null): Target {
  const needs = new TargetNeeds();
  emit(needs);
  return needs.target(preferred);
}
