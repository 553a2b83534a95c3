import { since, targetHas, type Target } from '../target.js';

/** Where releases differ in how they start, apart from the data and the directives that they accept. */
const STARTUP_RULES = {
  'include-wildcards': since('7.0'),
  /** Older servers pass over a `save` line with more than one pair, in silence. */
  'several-save-points': since('7.0'),
  'words-past-quotes': since('-/9.0'),
  /** Unknown directives are left for the modules, with or without a dot in their names. */
  'plain-module-directives': since('8.0'),
  'counts-logged-arguments': since('-/8.1'),
  /** A cluster primary deletes the keys of slots that another node serves. Older ones keep them. */
  'deletes-foreign-slots': since('8.4/8.0'),
  'cluster-databases': since('-/9.0'),
};

export const followsRule = (target: Target, rule: keyof typeof STARTUP_RULES): boolean =>
  targetHas(target, STARTUP_RULES[rule]);
