import { IgnoringSink, type KeyInfo, type StreamState } from '../model/dataset.js';
import type { Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';
import { targetHas, TARGETS, type Since, type Target } from '../model/target.js';
import { mayHaveFieldExpiry, NEEDS } from '../rdb/portability.js';

/** Learns what a server needs to hold a dataset. It declines the values that cannot matter. */
export class TargetNeeds extends IgnoringSink {
  readonly needs = new Set<Since>();

  override beginKey(key: KeyInfo): boolean {
    if (key.metadata) this.needs.add(NEEDS.keyMetadata);
    if (key.type === 'module') this.needs.add(NEEDS.moduleValue);
    else if (key.type === 'array') this.needs.add(NEEDS.array);
    return key.type === 'stream' || mayHaveFieldExpiry(key);
  }

  override field(_name: Span, _value: Span, expiresAt: Int64 | null): void {
    if (expiresAt !== null) this.needs.add(NEEDS.fieldExpiry);
  }

  override streamState({ groups, idempotency }: StreamState): void {
    this.needs.add(NEEDS.stream);
    if (groups.some(({ released }) => released.length > 0)) this.needs.add(NEEDS.releasedEntries);
    if (idempotency?.producers.length) this.needs.add(NEEDS.idempotency);
  }

  override functionLibrary(): void {
    this.needs.add(NEEDS.functions);
  }

  override moduleData(): void {
    this.needs.add(NEEDS.moduleData);
  }

  /** `preferred` if it will do; else the oldest that will, of the same family if there is one. */
  target(preferred: Target | null): Target {
    const fits = (target: Target): boolean => [...this.needs].every((need) => targetHas(target, need));
    if (preferred && fits(preferred)) return preferred;
    const able = TARGETS.filter(fits);
    return able.find(({ family }) => family === preferred?.family) ?? able[0];
  }
}

/** The server to write what `emit` delivers for: `preferred` if it will do. */
export function ableTarget(emit: (sink: TargetNeeds) => unknown, preferred: Target | null): Target {
  const survey = new TargetNeeds();
  emit(survey);
  return survey.target(preferred);
}

/** What to tell someone whose output was refused. `able` is a server that has all the features needed. */
export function lossAdvice(refused: Target, able: Target): string {
  const instead = able === refused ? '' : `To keep it, write for a server that can: --target ${able.name}. `;
  return `${instead}To go on without it, pass --allow-loss.`;
}
