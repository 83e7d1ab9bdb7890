import { setTimeout as sleep } from 'node:timers/promises';
import type { CallReport, TaskView } from '../shared/api/pulp/shapes';
import { isEnded } from '../shared/model/tasks/task';
import type { GuardResult } from '../shared/model/versions/losses';
import { CliError, EXIT, isPassing, isThrottling } from './errors';
import type { Session } from './framework/command';
import { hanging } from './output/printable';
import { ProgressPrinter, type Stage } from './output/progress';

const FIRST_POLL_MILLISECONDS = 25;
const REST_TO_POLL = 4;
const SLOWEST_POLL_MILLISECONDS = { loopback: 400, remote: 1000 };
/** How long the server may fail to answer before the command gives up: long enough for a restart. */
const OUTAGE_MILLISECONDS = 30_000;
/** A throttled server is at work, probably on the task itself, so it is given longer. */
const THROTTLED_MILLISECONDS = 600_000;
/** The mean pause while the server throttles, as each poll takes a Lambda slot. It doubles after a poll that failed. */
const BUSY_POLL_MILLISECONDS = 4000;

export const DETACH_NOTICE = 'This command may be exited via ctrl+c without affecting the request.\n';

export const DRY_RUN_NOTICE = 'This was a dry run: nothing has changed.';

export const repositoryTag = (repoId: string): string => `pulp:repository:${repoId}`;

export interface Following {
  /** Returns at once, with the task as it is. */
  bg?: boolean;
  stages?: readonly Stage[];
  /** Says what a task that succeeded has done. */
  summarise?(task: TaskView): void | Promise<void>;
  /** False if `summarise` prints the task's warnings itself. */
  printsWarnings?: boolean;
  /** The caller asks its user about a task that was held back, so nothing is printed for one. */
  asks?: boolean;
  /** Warnings that the user has read already. */
  said?: readonly string[];
}

export function warningsOf({ warnings, warning_count: count, result }: TaskView): string[] {
  if (count <= warnings.length) return warnings;
  // A task keeps only its first warnings, and those of a loss come last.
  const { losses = [], undo, dry_run: dryRun, held_back: held }: GuardResult = result ?? {};
  const ofLosses = [...losses.map(({ message }) => message), ...(undo && !dryRun && !held ? [undo] : [])];
  const dropped = ofLosses.filter((warning) => !warnings.includes(warning));
  const more = count - warnings.length - dropped.length;
  return [...warnings, ...(more > 0 ? [`... and ${more} more`] : []), ...dropped];
}

const unsaid = (warnings: string[], { said = [] }: Following = {}): string[] =>
  warnings.filter((warning) => !said.includes(warning));

const howToReturn = (id: string): string => `See it with: pith tasks details --task-id ${id}`;

async function pollUntilEnded({ client }: Session, id: string, printer: ProgressPrinter, signal: AbortSignal) {
  const slowest = SLOWEST_POLL_MILLISECONDS[(await client.isLoopback()) ? 'loopback' : 'remote'];
  const started = Date.now();
  let lastAnswer = started;
  const pauseAbout = (milliseconds: number) => sleep(milliseconds * (0.5 + Math.random()), null, { signal });
  if (client.isBusy) await pauseAbout(BUSY_POLL_MILLISECONDS);
  for (;;) {
    const asked = Date.now();
    let busyPause = BUSY_POLL_MILLISECONDS;
    try {
      const task = await client.polling.get('tasks/:taskId/', { params: { taskId: id }, signal });
      lastAnswer = Date.now();
      printer.show(task);
      if (isEnded(task.state)) return task;
    } catch (error) {
      if (signal.aborted || !isPassing(error)) throw error;
      busyPause *= 2;
      if (Date.now() - lastAnswer > (isThrottling(error) ? THROTTLED_MILLISECONDS : OUTAGE_MILLISECONDS)) {
        throw new CliError(`${(error as Error).message}\nThe task may still be running. ${howToReturn(id)}`, EXIT.io);
      }
    }
    // A twentieth of the time so far makes a command 5% slower at most. A server that is slow to answer gets more rest.
    const pauses = [FIRST_POLL_MILLISECONDS, (Date.now() - started) / 20, (Date.now() - asked) * REST_TO_POLL];
    const usual = Math.min(slowest, Math.max(...pauses));
    await (client.isBusy ? pauseAbout(busyPause) : sleep(usual, null, { signal }));
  }
}

/** Shows a task's progress until it ends. Throws unless it succeeds. Ctrl-C leaves it running. */
export async function followTask(session: Session, id: string, following: Following = {}): Promise<TaskView> {
  const { client, out } = session;
  if (following.bg) {
    out.line(`The task has been started and runs on the server.\nTask Id: ${id}`);
    return client.get('tasks/:taskId/', { params: { taskId: id } });
  }
  const interruption = new AbortController();
  const interrupt = () => interruption.abort();
  process.once('SIGINT', interrupt);
  let task: TaskView;
  try {
    task = await pollUntilEnded(session, id, new ProgressPrinter(out, following.stages ?? []), interruption.signal);
  } catch (error) {
    if (!interruption.signal.aborted) throw error;
    throw new CliError(`\nThe task goes on without this command. ${howToReturn(id)}`, EXIT.interrupted, {
      task_id: id,
    });
  } finally {
    process.off('SIGINT', interrupt);
  }
  const isHeld = task.state === 'finished' && task.result?.held_back === true;
  if (isHeld && following.asks) return task;
  if (task.state !== 'finished' || (following.printsWarnings ?? true)) out.warn(...unsaid(warningsOf(task), following));
  if (task.state === 'canceled') throw new CliError('Task Canceled', EXIT.taskFailed, task);
  if (task.state === 'error')
    throw new CliError(`Task Failed\n\n${hanging(task.error?.description ?? '')}`, EXIT.taskFailed, task);
  if (!isHeld) await following.summarise?.(task);
  return task;
}

/** Follows the task that a request started. */
export function followCall(session: Session, report: CallReport<unknown>, following?: Following): Promise<TaskView> {
  session.out.warn(...report.warnings);
  if (following?.bg) session.out.warn(...unsaid(report.expected_warnings ?? [], following));
  const [spawned] = report.spawned_tasks;
  if (!spawned) throw new CliError('The server started no task', EXIT.software);
  return followTask(session, spawned.task_id, following);
}
