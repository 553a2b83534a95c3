import { configDefaults, defineConfig } from 'vitest/config';

export default defineConfig({
  // The set-up writes `dist`, which must not start another run.
  server: { watch: { ignored: ['**/dist/**'] } },
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/build.js',
    setupFiles: 'test/support/threads.js',
    // A test that runs the command line imports nothing from `src`, yet depends on all of it.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, '**/src/**'],
    coverage: { include: ['src/**/*.ts'], reporter: ['text-summary', 'html'] },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
