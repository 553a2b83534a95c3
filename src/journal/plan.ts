import type { Edit } from '../io/edits.js';
import type { Source } from '../io/source.js';

/** What happens to one file. `name` is a plain name in the folder of the input. */
export type Change =
  | { kind: 'edit'; name: string; edits: Edit[] }
  /** A file that does not exist yet. */
  | { kind: 'create'; name: string; content: Source }
  | { kind: 'remove'; name: string };
