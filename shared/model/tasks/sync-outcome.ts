import type { Services } from '../../platform/services/services';
import { repositoryKey, type SyncOutcome } from '../repositories/repository';
import { isSync, type SyncResult, type Task } from './task';

const MAX_ERROR_CHARACTERS = 300;

/** Undefined unless the task has ended, and says how its repository's syncs are going. */
export function syncOutcomeOf(task: Task): SyncOutcome | undefined {
  const { id, state, finished, dryRun, error } = task;
  if (!isSync(task) || !finished || state === 'canceled' || dryRun || task.result.held_back) return undefined;
  const result = task.result as Partial<SyncResult>;
  return {
    taskId: id,
    finished,
    error: error?.slice(0, MAX_ERROR_CHARACTERS),
    added: result.added_count ?? 0,
    removed: result.removed_count ?? 0,
    updated: result.updated_count ?? 0,
    leftOut: (result.broken_count ?? 0) + (result.distribution_error ? 1 : 0),
  };
}

/** Keeps it in the repository's item, so that the overview need not search each repository's tasks. Safe to repeat. */
export async function recordSyncOutcome({ table }: Services, task: Task): Promise<void> {
  const outcome = syncOutcomeOf(task);
  const [[repoId], [uid]] = [task.repoIds, task.repoUids ?? []];
  if (!outcome || !repoId || !uid) return;
  await table.update(repositoryKey(repoId), {
    update: 'SET #lastOutcome = :outcome',
    condition: '#uid = :uid AND (attribute_not_exists(#lastOutcome) OR #lastOutcome.#taskId < :taskId)',
    values: { ':outcome': outcome, ':uid': uid, ':taskId': task.id },
  });
}
