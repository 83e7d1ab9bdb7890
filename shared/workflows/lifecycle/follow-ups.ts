import { findRepository } from '../../model/repositories/records';
import { recordOutcome } from '../../model/schedules/schedules';
import { derivedTaskId } from '../../model/tasks/ids';
import { startTask } from '../../model/tasks/lifecycle';
import { isPreview, type Task, type TaskRequest } from '../../model/tasks/task';
import { setViewTimers } from '../../model/views/rebuilds';
import type { Services } from '../../platform/services/services';
import { verifyQueue } from '../verify/plan';

/** What an ended task sets in motion. Safe to repeat. */
export async function followUp(services: Services, task: Task): Promise<void> {
  if (isPreview(task)) return;
  if (task.scheduleId !== undefined) await recordOutcome(services, task);
  if (task.result.republish && task.state === 'finished') {
    await startNext(services, task, {
      workflow: 'publish',
      action: 'publish',
      params: { forceFull: true, asServed: true },
    });
  }
  const repository = await findRepository(services, task.repoIds[0] ?? '');
  if (!repository) return;
  const hasSynced = task.action === 'sync' && task.state === 'finished' && !task.result.unchanged;
  if (hasSynced && repository.feed.downloadPolicy === 'background' && !repository.view) {
    const queue = verifyQueue(repository.id);
    await startNext(services, task, { workflow: 'verify', action: 'download', queue, params: {} });
  }
  await setViewTimers(services, task, repository);
}

async function startNext(
  services: Services,
  task: Task,
  next: Pick<TaskRequest, 'workflow' | 'action' | 'queue' | 'params'>,
): Promise<void> {
  const id = derivedTaskId(Date.parse(task.finished ?? task.created), `${next.action} after ${task.id}`);
  await startTask(services, { ...next, id, repoIds: task.repoIds, repoUids: task.repoUids, startedBy: task.startedBy });
}
