import type { Settings } from '../../input/config/settings.js';
import type { Encoding } from '../../model/analysis.js';
import type { Target } from '../../model/target.js';
import type { Footprint } from './footprint.js';

/** The server that is to load the data, and where the key in hand is added up. */
export interface Loader {
  target: Target;
  settings: Settings;
  footprint: Footprint;
}

/** How a value reaches the server. */
export interface Arrival {
  /** In packed blocks, which the server keeps as they are unless they have too many items. */
  isPacked: boolean;
  /** Those blocks are in the server's own format, so their size stays too. */
  isNative: boolean;
  /** The name of its layout, if the server reads that. Else it arrives item by item. */
  layout: string | null;
  /** It comes from replaying a log. */
  isLogged: boolean;
}

/** Sizes one value of a collection type after another. */
export interface ValueSizer {
  /** The items of the value so far. */
  readonly count: number;
  begin(arrival: Arrival): void;
  /** Adds the value to the footprint. */
  end(): Encoding;
}
