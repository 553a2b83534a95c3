import { fileURLToPath } from 'node:url';
import { useBundle } from '../../src/io/thread.js';

// A thread cannot run TypeScript, so code that a test imports from `src` starts its threads from the build.
useBundle({ path: fileURLToPath(new URL('../../dist/bundle/kvtool.cjs', import.meta.url)) });
