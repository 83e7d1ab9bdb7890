import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { evaluate, functionsOf } from './evaluate';

/** .ci/run records the end-to-end suite's calls on the S3 adapter into this file, and then runs this test. */
const log = process.env.PITH_TEST_CALLS;

/** Grants for what the suite does not bring about, each with what would. */
const RARELY_USED = [];

(log || process.env.PITH_TEST_ALL ? describe : describe.skip)('the calls that the handlers made', () => {
  let calls;
  let stack;
  beforeAll(() => {
    calls = [...new Set(readFileSync(log, 'utf8').split('\n'))].filter(Boolean).map((line) => JSON.parse(line));
    stack = functionsOf(JSON.parse(readFileSync(resolve(__dirname, '../../dist/template.json'), 'utf8')));
  });

  test('come from every function', () => {
    expect([...new Set(calls.map((call) => call.function))].sort()).toEqual([...stack.functions.keys()].sort());
  });

  test("are allowed by each function's policy, and read only variables that it has", () => {
    expect(evaluate(stack, calls).lacking).toEqual([]);
  });

  test('use every grant, but for those with a stated reason', () => {
    expect(
      evaluate(stack, calls).unused.filter((grant) => !RARELY_USED.some(([pattern]) => pattern.test(grant))),
    ).toEqual([]);
  });

  test('fail when a grant or a variable is taken out', () => {
    const { grants, variables } = stack.functions.get('publish');
    const weakened = {
      grants: grants.filter(({ action, resource }) => !(action === 's3:PutObject' && resource.endsWith('/sites/*'))),
      variables: variables.filter((name) => name !== 'PITH_TABLE'),
    };
    const functions = new Map(stack.functions).set('publish', weakened);
    expect(evaluate({ ...stack, functions }, calls).lacking).toEqual([
      'publish PITH_TABLE',
      'publish s3:PutObject sites',
    ]);
  });
});
