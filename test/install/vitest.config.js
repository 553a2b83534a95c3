import { defineConfig } from 'vitest/config';

// For run.sh, which builds and installs what these tests run.
export default defineConfig({ test: { include: ['test/install/forms.js'], testTimeout: 300_000 } });
