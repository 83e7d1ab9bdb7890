import { type ChildProcess, fork } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { LogFile } from '../log-file';
import { FunctionError, type LambdaFunction, type Order, type Outcome, TIMED_OUT } from './invocation';

/** How long a process that holds a timed-out invocation may go on for the sake of its other ones. */
const GRACE_MS = 5000;
const LOAD_TIMEOUT_MS = 60_000;

export class WorkerProcess {
  /** False once it has died or must die. */
  usable = true;
  /** Invocations under way. */
  load = 0;
  readonly exited: Promise<void>;
  private readonly child: ChildProcess;
  private readonly pending = new Map<number, (outcome: Omit<Outcome, 'id'>) => void>();
  private readonly loaded = new Map<string, Promise<unknown>>();
  private orders = 0;

  constructor(script: string, env: NodeJS.ProcessEnv, log: LogFile) {
    this.child = fork(script, {
      env,
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    for (const input of [this.child.stdout, this.child.stderr]) {
      if (input) createInterface({ input }).on('line', (line) => log.write(line));
    }
    this.child.on('message', (outcome: Outcome) => this.pending.get(outcome.id)?.(outcome));
    this.exited = new Promise((resolve) => {
      const died = (how: string) => {
        this.usable = false;
        const error = { name: 'Lambda.Unknown', message: `The worker process ended unexpectedly (${how})` };
        for (const settle of this.pending.values()) settle({ error });
        resolve();
      };
      this.child.on('exit', (code, signal) => died(signal ?? `exit code ${code}`));
      this.child.on('error', (error) => {
        this.child.kill('SIGKILL');
        died(error.message);
      });
    });
  }

  /** As on Lambda, loading the code does not count against the function's time. */
  preload(lambda: LambdaFunction): Promise<unknown> {
    const loading = this.loaded.get(lambda.name) ?? this.order(lambda, LOAD_TIMEOUT_MS);
    this.loaded.set(lambda.name, loading);
    return loading;
  }

  async invoke(lambda: LambdaFunction, event: string): Promise<string | undefined> {
    this.load++;
    try {
      await this.preload(lambda);
      return await this.order(lambda, lambda.timeoutSeconds * 1000, event);
    } finally {
      if (--this.load === 0 && !this.usable) void this.kill();
    }
  }

  kill(): Promise<void> {
    this.usable = false;
    this.child.kill('SIGKILL');
    return this.exited;
  }

  private order({ name, file, memoryMb }: LambdaFunction, timeoutMs: number, event?: string) {
    const id = this.orders++;
    return new Promise<string | undefined>((resolve, reject) => {
      const settle = ({ result, error }: Omit<Outcome, 'id'>) => {
        clearTimeout(timer);
        this.pending.delete(id);
        if (error) reject(new FunctionError(error.name, error.message));
        else resolve(result);
      };
      const timer = setTimeout(() => {
        this.usable = false;
        setTimeout(() => this.kill(), GRACE_MS).unref();
        settle({
          error: { name: TIMED_OUT, message: `Task timed out after ${(timeoutMs / 1000).toFixed(2)} seconds` },
        });
      }, timeoutMs);
      this.pending.set(id, settle);
      this.child.send({ id, name, file, memoryMb, timeoutMs, event } satisfies Order);
    });
  }
}
