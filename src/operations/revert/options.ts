import type { ChangeOptions } from '../shared/change/proposal.js';
import { CHANGE_OPTIONS } from '../shared/common-options.js';
import type { OptionSchema } from '../shared/options.js';

export type RevertOptions = ChangeOptions;

export const REVERT_OPTIONS: OptionSchema<RevertOptions> = CHANGE_OPTIONS;
