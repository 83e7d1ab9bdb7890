import type { Services } from '../../platform/services/services';
import { type Outcome, type Outcomes, repositoryKey } from '../repositories/repository';
import type { SyncResult, Task } from './task';

const MAX_ERROR_CHARACTERS = 300;
const ACTIONS = ['sync', 'import', 'download', 'verify'] as const;

interface Recordable {
  name: `${(typeof ACTIONS)[number]}Outcome`;
  fields: Outcomes;
}

/** Undefined unless the task has ended, and says something of how its repository stands. */
function recordableOf(task: Task): Recordable | undefined {
  const { id, state, finished, dryRun, error } = task;
  const action = ACTIONS.find((one) => one === task.action);
  if (!action || !finished || state === 'canceled' || dryRun || task.result.held_back) return undefined;
  const result = task.result as Partial<SyncResult>;
  const outcome: Outcome = {
    taskId: id,
    finished,
    error: error?.replace(/\s+/g, ' ').slice(0, MAX_ERROR_CHARACTERS),
    added: result.added_count ?? 0,
    removed: result.removed_count ?? 0,
    updated: result.updated_count ?? 0,
    leftOut: (result.broken_count ?? 0) + (result.distribution_error ? 1 : 0),
    rejected: result.rejected_count ?? 0,
  };
  const name = `${action}Outcome` as const;
  return {
    name,
    fields: { [name]: outcome, ...(action === 'sync' && state === 'finished' && { syncSucceeded: finished }) },
  };
}

/** Keeps it in the repository's item, so that the overview need not search each repository's tasks. Safe to repeat. */
export async function recordInRepository({ table }: Services, task: Task): Promise<void> {
  const recordable = recordableOf(task);
  const [[repoId], [uid]] = [task.repoIds, task.repoUids ?? []];
  if (!recordable || !repoId || !uid) return;
  const { name, fields } = recordable;
  const entries = Object.entries(fields);
  await table.update(repositoryKey(repoId), {
    update: `SET ${entries.map(([field]) => `#${field} = :${field}`).join(', ')}`,
    condition: `#uid = :uid AND (attribute_not_exists(#${name}) OR #${name}.#taskId < :taskId)`,
    values: {
      ...Object.fromEntries(entries.map(([field, value]) => [`:${field}`, value])),
      ':uid': uid,
      ':taskId': task.id,
    },
  });
}

/** The repository as it is once the task has been recorded. */
export function asRecorded<Holder extends Outcomes>(repository: Holder, task: Task): Holder {
  const recordable = recordableOf(task);
  const isNews = recordable && task.id > (repository[recordable.name]?.taskId ?? '');
  return isNews ? { ...repository, ...recordable.fields } : repository;
}
