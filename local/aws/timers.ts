import { oneAtATime, readIfPresent, saveFile } from '../data-folder';
import { parseExpression } from './schedule-expression';

export interface Timer {
  expression: string;
  /** Epoch milliseconds, as is `due`. */
  start: number;
  due?: number;
  target: string;
  input: string;
}

/** Resolves when the target has had the event. It reports its own failures. */
export type Deliver = (target: string, input: string) => Promise<void>;

// Short, because a timeout does not count the time that a machine is suspended.
const LONGEST_WAIT = 30_000;

/** Named timers that outlive the server. The runs that one has missed become a single run. */
export class Timers {
  readonly all: Map<string, Timer>;
  private readonly delivering = new Set<Timer>();
  private readonly inTurn = oneAtATime();
  private deliver?: Deliver;
  private wake?: NodeJS.Timeout;

  constructor(private readonly path: string) {
    this.all = new Map(JSON.parse(readIfPresent(path) ?? '[]'));
  }

  start(deliver: Deliver): void {
    this.deliver = deliver;
    this.tick();
  }

  async stop(): Promise<void> {
    this.deliver = undefined;
    clearTimeout(this.wake);
    await this.inTurn(async () => {});
  }

  async set(name: string, timer: Timer | undefined): Promise<void> {
    if (timer) this.all.set(name, timer);
    else this.all.delete(name);
    await this.inTurn(() => saveFile(this.path, JSON.stringify([...this.all])));
    this.tick();
  }

  private tick(): void {
    clearTimeout(this.wake);
    if (!this.deliver) return;
    let wait = LONGEST_WAIT;
    for (const [name, timer] of this.all) {
      if (timer.due === undefined || this.delivering.has(timer)) continue;
      if (timer.due <= Date.now()) void this.fire(name, timer, timer.due, this.deliver);
      else wait = Math.min(wait, timer.due - Date.now());
    }
    this.wake = setTimeout(() => this.tick(), wait).unref();
  }

  /** The next run is saved only after the delivery, so a crash repeats a run and never loses one. */
  private async fire(name: string, timer: Timer, due: number, deliver: Deliver): Promise<void> {
    this.delivering.add(timer);
    const time = new Date(due).toISOString().replace(/\.\d+/, '');
    await deliver(timer.target, timer.input.replaceAll('<aws.scheduler.scheduled-time>', time));
    this.delivering.delete(timer);
    if (!this.deliver || this.all.get(name) !== timer) return;
    const next = { ...timer, due: parseExpression(timer.expression)(Date.now(), timer.start) };
    // If the disk is full, the timer goes on from memory.
    await this.set(name, next).catch(() => this.tick());
  }
}
