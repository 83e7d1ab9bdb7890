import { findRepository } from '../repositories/records';
import type { Services } from '../services';
import { derivedTaskId } from './ids';
import { startTask } from './lifecycle';
import type { Task } from './task';

/** What an ended task sets in motion. Safe to repeat. */
export async function followUp(services: Services, task: Task): Promise<void> {
  if (task.action !== 'sync' || task.state !== 'finished' || task.result.unchanged) return;
  const repository = await findRepository(services, task.repoIds[0] ?? '');
  if (repository?.feed.downloadPolicy !== 'background') return;
  await startTask(services, {
    id: derivedTaskId(Date.parse(task.finished ?? task.created), `download after ${task.id}`),
    workflow: 'verify',
    action: 'download',
    repoIds: [repository.id],
    startedBy: task.startedBy,
    params: {},
  });
}
