import { TASK_ENDED_EVENT } from '../../constants';
import { optionalSetting } from '../../environment';
import { Conflict, messageOf } from '../../errors';
import { log, metric } from '../../log';
import type { Services } from '../../platform/services/services';
import { DAY, isoTime } from '../../time';
import { findRepository } from '../repositories/records';
import { freeSlots } from './budget';
import { releaseHolds } from './holds';
import { taskId } from './ids';
import { queueKey, releaseLease, repositoryQueue } from './lease';
import { recordInRepository } from './outcomes';
import { activeKey, fromStored, getTask, repositoryTaskKey, type StoredTask, taskKey } from './records';
import { summaryOf } from './summary';
import { isEnded, type Task, type TaskRequest } from './task';
import { WorkArea } from './work-area';

export const TASK_RETENTION_DAYS = 90;
const MAX_INLINE_PARAMS_BYTES = 2048;
const MAX_ERROR_CHARACTERS = 8000;

export async function startTask(services: Services, { params, ...request }: TaskRequest): Promise<Task> {
  const { table, store, workflows } = services;
  const id = request.id ?? taskId();
  const ttl = Math.floor((Date.now() + TASK_RETENTION_DAYS * DAY) / 1000);
  const inline = Buffer.byteLength(JSON.stringify(params)) <= MAX_INLINE_PARAMS_BYTES;
  const repoIds = [...new Set(request.repoIds)];
  const uidOf = async (repoId: string): Promise<string> => (await findRepository(services, repoId))?.uid ?? '';
  const stored: StoredTask = {
    ...request,
    id,
    repoIds,
    repoUids: request.repoUids ?? (await Promise.all(repoIds.map(uidOf))),
    queue: request.queue ?? repositoryQueue(request.repoIds[0] ?? ''),
    dryRun: ('dryRun' in params && params.dryRun === true) || undefined,
    state: 'waiting',
    created: isoTime(),
    progress: { counts: {} },
    result: {},
    warnings: [],
    warningCount: 0,
    params: inline ? JSON.stringify(params) : undefined,
    ttl,
  };
  if (!inline) await new WorkArea(store, id).put('params', params);
  const created = await table.put(taskKey(id), stored, { condition: 'attribute_not_exists(#pk)' });
  const task = created ? fromStored(stored) : await getTask(services, id);
  // A repeated request finishes whatever the first one left undone.
  if (task.state !== 'waiting') return task;
  try {
    await table.putAll([
      ...[activeKey(id), queueKey(task)].map((key) => ({ key, item: { taskId: id } })),
      ...task.repoIds.map((repoId) => ({ key: repositoryTaskKey(repoId, id), item: { taskId: id, ttl } })),
    ]);
    await workflows.start(task.workflow, id);
  } catch (error) {
    await endTask(services, task, 'error', `The task could not be started: ${messageOf(error)}`);
    throw error;
  }
  return task;
}

/**
 * Ends a task unless it has ended, and frees all that it holds. Safe to repeat. Returns the task as it ended, or as it
 * goes on if it is too late to cancel it.
 */
export async function endTask(
  services: Services,
  task: Task,
  state: 'finished' | 'error' | 'canceled',
  error?: string,
): Promise<Task> {
  const { table, store } = services;
  const stored = await table.update<StoredTask>(taskKey(task.id), {
    update: `SET #state = :state, #finished = :now${error === undefined ? '' : ', #error = :error'}`,
    condition: `#state IN (:waiting, :running)${state === 'canceled' ? ' AND attribute_not_exists(#committing)' : ''}`,
    values: {
      ':state': state,
      ':now': isoTime(),
      ':waiting': 'waiting',
      ':running': 'running',
      ...(error !== undefined && { ':error': error.slice(0, MAX_ERROR_CHARACTERS) }),
    },
  });
  const ended = stored ? fromStored(stored) : await getTask(services, task.id);
  if (!isEnded(ended.state)) return ended;
  await Promise.all([releaseLease(services, task), freeSlots(services, task.id)]);
  if (await table.get(activeKey(task.id))) {
    await Promise.all([
      recordInRepository(services, ended),
      announce(services, ended),
      new WorkArea(store, task.id).clear(),
      releaseHolds(store, ended),
    ]);
    await table.delete(activeKey(task.id));
  }
  return ended;
}

export async function cancelTask(services: Services, id: string): Promise<Task> {
  const task = await endTask(services, await getTask(services, id), 'canceled');
  if (!isEnded(task.state)) {
    throw new Conflict(`Task [${id}] has begun to apply its change and will finish, so it cannot be canceled`);
  }
  if (task.state !== 'canceled') throw new Conflict(`Task [${id}] has already ended, so it cannot be canceled`);
  await services.workflows.stop(task.workflow, id);
  return task;
}

async function announce({ events }: Services, task: Task): Promise<void> {
  const { id, action, repoIds, groupId, state, startedBy, error, result } = task;
  const detail = { taskId: id, action, repoIds, groupId, state, startedBy, error, result };
  log[state === 'error' ? 'error' : 'info']('task ended', detail);
  if (state !== 'canceled') metric(state === 'error' ? 'TasksFailed' : 'TasksFinished', 1, 'Count');
  if (state === 'error' && action === 'sync' && !task.dryRun) metric('SyncsFailed', 1, 'Count');
  if (task.started) metric('TaskSeconds', (Date.now() - Date.parse(task.started)) / 1000, 'Seconds');
  await events.emit(TASK_ENDED_EVENT, {
    ...detail,
    installation: optionalSetting('installation'),
    summary: summaryOf(task),
  });
}
