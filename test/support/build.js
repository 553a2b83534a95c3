import { execSync } from 'node:child_process';

// Many tests run `dist`, so it is built first, and again before each run in watch mode.
// KVTOOL_TEST_BUILT=1 says that the caller has just built it.

const build = () => void execSync('npm run --silent build', { stdio: 'inherit' });

export default function setup(project) {
  // No test uses TLS, and reading extra certificates can double the start-up of every process.
  delete process.env.NODE_EXTRA_CA_CERTS;
  if (process.env.KVTOOL_TEST_BUILT !== '1') build();
  project.onTestsRerun(build);
}
