import { basename } from 'node:path';

// Runs before each test file. The benchmark shares the tests' servers, and gets none of this.
process.env.PITH_TEST_BRIEF = '1';
// Recorded calls name their test file, which shows what has to stay on S3 for a grant to be used.
process.env.PITH_TEST_FILE = basename(expect.getState().testPath);

// Each process for steps has to load and warm its code, so only the tests of what happens at once get several.
const AT_ONCE = /\/test\/(faults|local|model-based)\/|\/(concurrency|full-size|no-loss|throttling)\./;
if (!AT_ONCE.test(expect.getState().testPath)) process.env.PITH_TEST_ONE_STEP_PROCESS = '1';

// One run can then hold files of both stores, so that those that mostly wait run beside those that compute.
const { PITH_TEST_ON_FILES: onFiles } = process.env;
if (onFiles && new RegExp(onFiles).test(expect.getState().testPath)) {
  for (const name of ['PITH_TEST_STORE', 'PITH_TEST_CALLS', 'PITH_TEST_APART']) delete process.env[name];
}
