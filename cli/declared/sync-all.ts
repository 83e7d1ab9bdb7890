import type { TaskView } from '../../shared/api/pulp/shapes';
import type { PlanView } from '../../shared/api/routes/description';
import { messageOf } from '../../shared/errors';
import type { SyncResult } from '../../shared/model/tasks/task';
import { CliError, EXIT } from '../errors';
import type { Session } from '../framework/command';
import { followGuarded, type Send } from '../guarded';
import { hanging } from '../output/printable';
import { quietly } from './follow-quietly';

const SYNCS_AT_ONCE = 4;

export interface SyncOutcome {
  id: string;
  state: 'finished' | 'failed' | 'skipped';
  message: string;
  task_id?: string;
}

export function summaryOf(task: TaskView): string {
  const result = (task.result ?? {}) as Partial<SyncResult>;
  if (result.unchanged) return `unchanged at version ${result.version}`;
  const leftOut = (result.rejected_count ?? 0) + (result.broken_count ?? 0);
  return [
    `version ${result.version}: ${result.added_count} added, ${result.updated_count} updated, ${result.removed_count} removed`,
    ...(leftOut > 0 ? [`packages that were rejected or could not be downloaded: ${leftOut}`] : []),
    ...(result.distribution_error ? [`the install tree was left out: ${result.distribution_error}`] : []),
  ].join('; ');
}

async function syncOne(session: Session, id: string, asks: boolean, message?: string): Promise<SyncOutcome> {
  try {
    const send: Send = (guard) =>
      session.client.post('repositories/:repoId/actions/sync/', {
        params: { repoId: id },
        body: { message, ...guard },
      });
    const task = await followGuarded(quietly(session, id), { yes: !asks }, send);
    return { id, state: 'finished', message: summaryOf(task), task_id: task.task_id };
  } catch (error) {
    if (!(error instanceof CliError) || error.exitCode === EXIT.interrupted) throw error;
    const { task_id } = (error.data ?? {}) as Partial<TaskView>;
    return { id, state: 'failed', message: messageOf(error).replace(/^Task Failed\s+/, ''), task_id };
  }
}

const WORDS = { finished: 'Synced', failed: 'Failed to sync', skipped: 'Skipped' };

/**
 * Several at a time, each as soon as its sources are done. What draws on a source that failed is skipped. One that may
 * ask its user about a loss runs alone, so that nothing else writes over the question.
 */
export async function syncAll(
  session: Session,
  syncs: PlanView['syncs'],
  asksAbout: (sync: PlanView['syncs'][number]) => boolean,
  message?: string,
): Promise<SyncOutcome[]> {
  const { out } = session;
  const outcomes = new Map<string, SyncOutcome>();
  const waiting = new Set(syncs);
  const running = new Map<string, Promise<SyncOutcome>>();
  const isReady = ({ after }: PlanView['syncs'][number]): boolean => after.every((source) => outcomes.has(source));
  while (waiting.size > 0 || running.size > 0) {
    let isAsking = false;
    // Views can name each other once a source has been deleted and its id reused.
    const isStuck = running.size === 0 && ![...waiting].some(isReady);
    for (const sync of waiting) {
      const { id, after } = sync;
      if (running.size >= SYNCS_AT_ONCE || !(isReady(sync) || isStuck)) continue;
      if (isAsking || (asksAbout(sync) && running.size > 0)) continue;
      isAsking = asksAbout(sync);
      const lacking = after.find((source) => outcomes.get(source)?.state !== 'finished');
      const skipped: SyncOutcome = { id, state: 'skipped', message: `its source [${lacking}] was not synced` };
      running.set(id, lacking === undefined ? syncOne(session, id, isAsking, message) : Promise.resolve(skipped));
      waiting.delete(sync);
    }
    out.live(isAsking ? [] : [`Syncing ${[...running.keys()].join(', ')} (${outcomes.size} of ${syncs.length} done)`]);
    const outcome = await Promise.race(running.values());
    running.delete(outcome.id);
    outcomes.set(outcome.id, outcome);
    const line = `${WORDS[outcome.state]} [${outcome.id}]: ${hanging(outcome.message)}`;
    if (outcome.state === 'finished') out.line(line);
    else out.error(line);
  }
  return [...outcomes.values()];
}
