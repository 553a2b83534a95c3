import { Failure } from '../../model/finding.js';
import type { Subcommand } from '../subcommand.js';
const x: Subcommand<object> = {
  summary: '',
  examples: [],
  declare() {},
  run: () => Promise.reject(new Failure('usage', 'x')),
};
export default x;
