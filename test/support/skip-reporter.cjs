const { relative } = require('node:path');

/** Jest counts skipped tests; this names them. With PITH_TEST_ALL, a skipped test fails the run. */
module.exports = class SkipReporter {
  onRunComplete(_contexts, { testResults: files }) {
    const skipped = files.flatMap(({ testFilePath, testResults }) =>
      testResults
        .filter(({ status }) => status === 'pending')
        .map(({ fullName }) => `  ${relative('.', testFilePath)}: ${fullName}`),
    );
    if (skipped.length === 0) return;
    console.error(
      `\nSkipped, for lack of a tool or of the corpus (see docs/testing.md):\n${skipped.sort().join('\n')}\n`,
    );
    if (process.env.PITH_TEST_ALL) this.error = new Error('No test may be skipped here');
  }

  getLastError() {
    return this.error;
  }
};
