import { setMaxListeners } from 'node:events';
import { type RunOptions, StateMachine, type StateMachineDefinition } from 'aws-local-stepfunctions';
import { FunctionError, type Invoke } from '../lambda/invocation';
import { MAX_STATE_BYTES, type Machine } from './step-functions';

interface State {
  Type: string;
  Resource?: string;
  Catch?: { ErrorEquals: string[] }[];
  ItemProcessor?: Definition;
  Iterator?: Definition;
  Branches?: Definition[];
}

export interface Definition {
  StartAt: string;
  States: Record<string, State>;
}

/** The fields that the library acts on. It would skip any other without a word. */
const KNOWN_FIELDS = new Set(
  `Comment StartAt States TimeoutSeconds Version QueryLanguage ProcessorConfig Type Next End InputPath OutputPath
  Parameters ResultSelector ResultPath Result Retry Catch Resource TimeoutSecondsPath Choices Default Seconds
  SecondsPath Timestamp TimestampPath Error ErrorPath Cause CausePath ItemProcessor Iterator ItemsPath ItemSelector
  MaxConcurrency MaxConcurrencyPath Branches`.split(/\s+/),
);
const LAMBDA_INVOKE = /^arn:[\w-]+:states:::lambda:invoke$/;
const LAMBDA_FUNCTION = /^arn:[\w-]+:lambda:/;
const MAX_HISTORY_EVENTS = 25_000;
const EVENTS_PER_TASK = 5;
/** Near the longest that a Node timer can wait. */
const NO_TIMEOUT_SECONDS = 2_000_000;

// The library needs it, and Node 20 lacks it.
(Promise as { withResolvers?: unknown }).withResolvers ??= () => {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
};

function requireSupported(node: Definition | State, name: string): void {
  const refuse = (what: string) => {
    throw new Error(`${name} uses ${what}, which local mode cannot run`);
  };
  for (const [field, value] of Object.entries(node)) {
    if (!KNOWN_FIELDS.has(field)) refuse(field);
    if (field === 'QueryLanguage' && value !== 'JSONPath') refuse(value);
    if (field === 'ProcessorConfig' && (value.Mode ?? 'INLINE') !== 'INLINE') refuse(`a ${value.Mode} Map`);
    if (['Catch', 'Choices'].includes(field) && value.some((rule: object) => 'Assign' in rule)) refuse('Assign');
  }
  if ('States' in node) {
    for (const [stateName, state] of Object.entries(node.States)) requireSupported(state, `The state ${stateName}`);
    return;
  }
  const { Resource, ItemProcessor, Iterator: iterator, Branches = [] } = node;
  if (Resource && !LAMBDA_INVOKE.test(Resource) && !LAMBDA_FUNCTION.test(Resource)) refuse(Resource);
  for (const inner of [ItemProcessor, iterator, ...Branches]) if (inner) requireSupported(inner, name);
}

const stateError = (name: string, cause: string, flags: object = {}) =>
  Object.assign(new Error(cause), { name }, flags);
const FATAL = { isRetryable: false, isCatchable: false };

function requireFit<T>(value: T, state: State): T {
  if (Buffer.byteLength(JSON.stringify(value ?? null)) <= MAX_STATE_BYTES) return value;
  const name = 'States.DataLimitExceeded';
  // States.ALL does not catch it.
  const isCatchable = state.Catch?.some(({ ErrorEquals }) => ErrorEquals.includes(name)) ?? false;
  throw stateError(name, `A state's data is larger than ${MAX_STATE_BYTES} bytes`, { ...FATAL, isCatchable });
}

/** What the runs of one execution share. */
interface Execution {
  invoke: Invoke;
  context: object;
  historyEvents: number;
}

type Handler = (input: unknown) => Promise<unknown>;

/** The Lambda goes on after an abort, as on AWS, but nothing waits for it. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(stateError('Aborted', 'The execution was stopped', FATAL));
    signal.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

function taskHandler(state: State, execution: Execution, signal: AbortSignal): Handler {
  const { Resource = '' } = state;
  return async (input) => {
    if (signal.aborted) throw stateError('Aborted', 'The execution was stopped', FATAL);
    execution.historyEvents += EVENTS_PER_TASK;
    if (execution.historyEvents > MAX_HISTORY_EVENTS) {
      throw stateError('States.Runtime', `The execution reached ${MAX_HISTORY_EVENTS} history events`, FATAL);
    }
    requireFit(input, state);
    const isWrapped = LAMBDA_INVOKE.test(Resource);
    const { FunctionName = Resource, Payload = {} } = (isWrapped ? input : { Payload: input }) as {
      FunctionName?: string;
      Payload?: unknown;
    };
    const result = await untilAborted(execution.invoke(FunctionName, Payload), signal).catch((error: unknown) => {
      if (!(error instanceof FunctionError)) throw error;
      throw stateError(error.name, JSON.stringify({ errorType: error.name, errorMessage: error.message }));
    });
    return requireFit(isWrapped ? { Payload: result, StatusCode: 200 } : result, state);
  };
}

/**
 * The library starts a Map's waiting items even after one has failed. So each item, and each branch of a Parallel,
 * is run from a task of ours, and the first failure ends the others.
 */
function branchRunner(execution: Execution, signal: AbortSignal): (branch: Definition) => Handler {
  let failure = new AbortController();
  return (branch) => async (input) => {
    const own = failure;
    setMaxListeners(0, own.signal);
    try {
      return await run(branch, input, execution, [signal, own.signal]);
    } catch (error) {
      if (!own.signal.aborted) {
        own.abort(error);
        // By then the waiting items have been turned away, and a Retry may enter the state afresh.
        setImmediate(() => {
          failure = new AbortController();
        });
      }
      throw own.signal.reason;
    }
  };
}

async function run(definition: Definition, input: unknown, execution: Execution, stops: AbortSignal[]) {
  for (const stop of stops) stop.throwIfAborted();
  const ended = new AbortController();
  setMaxListeners(0, ended.signal);
  const handlers: Record<string, Handler> = {};
  const prepare = (name: string, state: State): State => {
    if (state.Type === 'Task') handlers[name] = taskHandler(state, execution, ended.signal);
    const runBranch = branchRunner(execution, ended.signal);
    const asTask = (branch: Definition, index = 0): Definition => {
      const StartAt = `${name} #${index}`;
      handlers[StartAt] = runBranch(branch);
      const task = { Type: 'Task', TimeoutSeconds: NO_TIMEOUT_SECONDS, End: true };
      return { StartAt, States: { [StartAt]: task } };
    };
    const processor = state.ItemProcessor ?? state.Iterator;
    if (processor) return { ...state, ItemProcessor: asTask(processor) };
    // The library would end a task after a minute, where Step Functions sets no limit.
    const unlimited = state.Type === 'Task' &&
      !('TimeoutSecondsPath' in state) && { TimeoutSeconds: NO_TIMEOUT_SECONDS };
    return { ...unlimited, ...state, Branches: state.Branches?.map(asTask) };
  };
  const States = Object.fromEntries(Object.entries(definition.States).map(([name, s]) => [name, prepare(name, s)]));
  const { TimeoutSeconds } = definition as { TimeoutSeconds?: number };
  const prepared = {
    ...definition,
    States,
    TimeoutSeconds: TimeoutSeconds && Math.min(TimeoutSeconds, NO_TIMEOUT_SECONDS),
  };
  const machine = new StateMachine(prepared as StateMachineDefinition, { validationOptions: { noValidate: true } });
  const options = { context: execution.context, overrides: { taskResourceLocalHandlers: handlers } } as RunOptions;
  const started = machine.run(input as Parameters<StateMachine['run']>[0], options);
  const abort = () => {
    started.abort();
    // At once: an abort wakes a Retry that is waiting, and it must find its task refused.
    ended.abort();
  };
  for (const stop of stops) stop.addEventListener('abort', abort);
  try {
    return await started.result;
  } catch (error) {
    throw (error as Error).name === 'ExecutionError' ? (error as Error).cause : error;
  } finally {
    for (const stop of stops) stop.removeEventListener('abort', abort);
    ended.abort();
  }
}

export function stateMachine(definition: Definition, invoke: Invoke): Machine {
  requireSupported(definition, 'The state machine');
  return (input, signal, context) => run(definition, input, { invoke, context, historyEvents: 0 }, [signal]);
}
