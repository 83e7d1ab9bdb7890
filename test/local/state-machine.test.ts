import { setTimeout as sleep } from 'node:timers/promises';
import { stateMachine } from '../../local/aws/state-machine';
import { FunctionError } from '../../local/lambda/invocation';

const task = (name, rest = {}) => ({ Type: 'Task', Resource: `arn:aws:lambda:us-east-1:0:function:${name}`, ...rest });
const only = (state) => ({ StartAt: 'only', States: { only: { ...state, End: true } } });
const caught = (state) => ({
  StartAt: 'try',
  States: {
    try: { ...state, End: true, Catch: [{ ErrorEquals: ['States.ALL'], Next: 'caught' }] },
    caught: { Type: 'Succeed' },
  },
});
const eachItem = { Type: 'Map', MaxConcurrency: 2, ItemProcessor: only(task('work')) };
const run = (definition, input, invoke, signal = new AbortController().signal) =>
  stateMachine(definition, invoke)(input, signal, {});

test('lambda:invoke unwraps and wraps the payload', async () => {
  const Parameters = { FunctionName: 'double', 'Payload.$': '$.n' };
  const state = { Type: 'Task', Resource: 'arn:aws:states:::lambda:invoke', Parameters, OutputPath: '$.Payload' };
  expect(await run(only(state), { n: 4 }, async (name, n) => [name, n * 2])).toEqual(['double', 8]);
});

test('a Map keeps the order of its items', async () => {
  expect(await run(only(eachItem), [30, 1, 2], (_, n) => sleep(n, n + 1))).toEqual([31, 2, 3]);
});

test("a failed item reaches Catch in Lambda's shape, and no further item starts", async () => {
  const started = [];
  const result = await run(caught(eachItem), [1, 2, 3, 4, 5], async (_, n) => {
    started.push(n);
    if (n === 2) throw new FunctionError('PithError', 'no such feed');
    return sleep(20);
  });
  await sleep(50);
  expect(result.Error).toBe('PithError');
  expect(JSON.parse(result.Cause)).toEqual({ errorType: 'PithError', errorMessage: 'no such feed' });
  expect(started).toEqual([1, 2]);
});

test('a stopped execution neither retries, catches nor starts items', async () => {
  const controller = new AbortController();
  const retried = task('work', { Retry: [{ ErrorEquals: ['States.ALL'], IntervalSeconds: 1 }] });
  const invoke = jest.fn(async () => {
    setImmediate(() => controller.abort());
    throw new FunctionError('Error', 'passing');
  });
  const running = run(caught({ ...eachItem, ItemProcessor: only(retried) }), [1, 2, 3], invoke, controller.signal);
  await expect(running).rejects.toThrow(/aborted/);
  await sleep(50);
  expect(invoke).toHaveBeenCalledTimes(2);
});

test('a result over 256 KiB fails the execution past States.ALL', async () => {
  const running = run(caught(task('big')), {}, async () => 'é'.repeat(140_000));
  await expect(running).rejects.toMatchObject({ name: 'States.DataLimitExceeded' });
});

test('an endless loop ends at the limit of the history', async () => {
  const loop = { StartAt: 'again', States: { again: task('again', { Next: 'again' }) } };
  await expect(run(loop, {}, async () => ({}))).rejects.toThrow(/25000 history events/);
});

test.each([
  ['Assign', task('a', { Assign: {} })],
  ['JSONata', task('a', { QueryLanguage: 'JSONata' })],
  ['ItemReader', { ...eachItem, ItemReader: {} }],
  ['Assign', { ...eachItem, ItemProcessor: only(task('a', { Assign: {} })) }],
  ['sns:publish', { Type: 'Task', Resource: 'arn:aws:states:::sns:publish' }],
])('a definition with %s is refused', (what, state) => {
  expect(() => stateMachine(only(state), jest.fn())).toThrow(what);
});
