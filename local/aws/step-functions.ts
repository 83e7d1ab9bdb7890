import { invalid, type Service, ServiceError, unsupported } from './endpoint';
import { type BusEvent, busEvent } from './events';

export const MAX_STATE_BYTES = 256 * 1024;
const ENDED_EXECUTIONS_KEPT = 10_000;

/** Runs one execution. It rejects with an error named as Step Functions would. */
export type Machine = (input: unknown, signal: AbortSignal, context: object) => Promise<unknown>;

interface Execution {
  executionArn: string;
  stateMachineArn: string;
  name: string;
  input: string;
  status: 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'TIMED_OUT' | 'ABORTED';
  /** Epoch milliseconds. */
  startDate: number;
  stopDate?: number;
  error?: string;
  cause?: string;
}

/** Executions live in memory: after a restart they do not exist, and the watchdog ends their tasks. */
export function stepFunctionsService(machines: Map<string, Machine>, publish: (event: BusEvent) => void) {
  const running = new Map<string, { execution: Execution; controller: AbortController }>();
  const ended = new Map<string, Execution>();

  const announce = (execution: Execution) =>
    publish(busEvent('aws.states', 'Step Functions Execution Status Change', execution, [execution.executionArn]));

  function end(arn: string, status: Execution['status'], error?: Error): void {
    const entry = running.get(arn);
    if (!entry) return;
    running.delete(arn);
    entry.controller.abort();
    const execution = { ...entry.execution, status, stopDate: Date.now(), error: error?.name, cause: error?.message };
    ended.set(arn, execution);
    const [oldest = ''] = ended.keys();
    if (ended.size > ENDED_EXECUTIONS_KEPT) ended.delete(oldest);
    announce(execution);
  }

  function start({ stateMachineArn, name, input = '{}' }: Execution): Execution {
    const machine = machines.get(stateMachineArn);
    if (!machine) throw new ServiceError('StateMachineDoesNotExist', `There is no ${stateMachineArn}`);
    if (!/^[\w-]{1,80}$/.test(name)) throw new ServiceError('InvalidName', `${name} cannot name an execution`);
    if (Buffer.byteLength(input) > MAX_STATE_BYTES) throw invalid('The input is larger than 256 KiB');
    const executionArn = `${stateMachineArn.replace(':stateMachine:', ':execution:')}:${name}`;
    const same = running.get(executionArn)?.execution;
    if (same?.input === input) return same;
    if (same || ended.has(executionArn)) throw new ServiceError('ExecutionAlreadyExists', `${executionArn} exists`);
    const parsed = JSON.parse(input);
    const execution: Execution = {
      executionArn,
      stateMachineArn,
      name,
      input,
      status: 'RUNNING',
      startDate: Date.now(),
    };
    const controller = new AbortController();
    running.set(executionArn, { execution, controller });
    announce(execution);
    const context = { Execution: { Id: executionArn, Name: name }, StateMachine: { Id: stateMachineArn } };
    machine(parsed, controller.signal, context).then(
      () => end(executionArn, 'SUCCEEDED'),
      (error: Error) => end(executionArn, error.name === 'ExecutionTimeoutError' ? 'TIMED_OUT' : 'FAILED', error),
    );
    return execution;
  }

  function find(arn: string): Execution {
    const execution = running.get(arn)?.execution ?? ended.get(arn);
    if (!execution) throw new ServiceError('ExecutionDoesNotExist', `There is no ${arn}`);
    return execution;
  }

  const service: Service = async (call) => {
    const input = call.input as Execution;
    if (!/^(Start|Stop|Describe)Execution$/.test(call.operation)) throw unsupported(call);
    if (call.operation === 'StopExecution') end(input.executionArn, 'ABORTED');
    const execution = call.operation === 'StartExecution' ? start(input) : find(input.executionArn);
    const { startDate, stopDate } = execution;
    return { ...execution, startDate: startDate / 1000, stopDate: stopDate && stopDate / 1000 };
  };

  return {
    service,
    executions: (): Execution[] => [...ended.values(), ...[...running.values()].map(({ execution }) => execution)],
    close() {
      const entries = [...running.values()];
      running.clear();
      for (const { controller } of entries) controller.abort();
    },
  };
}
