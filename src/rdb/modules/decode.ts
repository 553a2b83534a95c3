import type { OpaqueValue } from '../../model/dataset.js';
import { DecodeFault } from '../decode/fault.js';
import { decodeDragonflyJson, decodeModuleJson, type JsonDocument } from './json.js';
import { decodeVectorSet, type VectorSet } from './vector-set.js';

export type DecodedValue =
  | { kind: 'json'; document: JsonDocument }
  | { kind: 'vector-set'; set: VectorSet }
  /** `problem` is null for a module whose layout is not known at all. */
  | { kind: 'opaque'; problem: string | null };

/** What a module's value holds, where its layout is known. A value that fails to decode is not damage to the file. */
export function decodeModuleValue(value: OpaqueValue): DecodedValue {
  try {
    switch (value.name) {
      case 'ReJSON-RL':
        return { kind: 'json', document: decodeModuleJson(value) };
      case 'dragonfly-json':
        return { kind: 'json', document: decodeDragonflyJson(value) };
      case 'vectorset':
        return { kind: 'vector-set', set: decodeVectorSet(value) };
      default:
        return { kind: 'opaque', problem: null };
    }
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
    return { kind: 'opaque', problem: error.message };
  }
}
