import type { Services } from '../../platform/services/services';
import { type Outcome, type Outcomes, repositoryKey } from '../repositories/repository';
import type { SyncResult, Task } from './task';

const MAX_ERROR_CHARACTERS = 300;
const ACTIONS = ['sync', 'import', 'download', 'verify'] as const;

interface Recordable {
  name: `${(typeof ACTIONS)[number]}Outcome`;
  fields: Outcomes;
}

/** A later task of the kind clears an outcome, so each counts as the kind that would look at the same again. */
function kindOf({ action, result }: Task): (typeof ACTIONS)[number] | undefined {
  if (result.other_feed) return 'import';
  return action === 'download' && result.damaged_count ? 'verify' : ACTIONS.find((one) => one === action);
}

/** Undefined unless the task has ended, and says something of how its repository stands. */
function recordableOf(task: Task): Recordable | undefined {
  const { id, state, finished, dryRun, error } = task;
  const action = kindOf(task);
  if (!action || !finished || state === 'canceled' || dryRun || task.result.held_back) return undefined;
  const result = task.result as Partial<SyncResult>;
  const outcome: Outcome = {
    taskId: id,
    finished,
    error: error?.replace(/\s+/g, ' ').slice(0, MAX_ERROR_CHARACTERS),
    added: result.added_count ?? 0,
    removed: result.removed_count ?? 0,
    updated: result.updated_count ?? 0,
    leftOut: result.left_out_count ?? 0,
    rejected: result.rejected_count ?? 0,
  };
  const name = `${action}Outcome` as const;
  const fields: Outcomes = { [name]: outcome };
  if (action === 'sync' && state === 'finished') {
    fields.syncSucceeded = finished;
    if (!result.unchanged) fields.syncGaps = { leftOut: outcome.leftOut, rejected: outcome.rejected };
  }
  return { name, fields };
}

/** Keeps it in the repository's item, so that the overview need not search each repository's tasks. Safe to repeat. */
export async function recordInRepository({ table }: Services, task: Task): Promise<void> {
  const recordable = recordableOf(task);
  const [[repoId], [uid]] = [task.repoIds, task.repoUids ?? []];
  if (!recordable || !repoId || !uid) return;
  const { name, fields } = recordable;
  const entries = Object.entries(fields);
  // Not by id alone: that of a scheduled task tells when it was due.
  const isLater = `#${name}.#finished < :finished OR (#${name}.#finished = :finished AND #${name}.#taskId < :taskId)`;
  await table.update(repositoryKey(repoId), {
    update: `SET ${entries.map(([field]) => `#${field} = :${field}`).join(', ')}`,
    condition: `#uid = :uid AND (attribute_not_exists(#${name}) OR ${isLater})`,
    values: {
      ...Object.fromEntries(entries.map(([field, value]) => [`:${field}`, value])),
      ':uid': uid,
      ':taskId': task.id,
      ':finished': task.finished,
    },
  });
}

/** The repository as it is once the task has been recorded. */
export function asRecorded<Holder extends Outcomes>(repository: Holder, task: Task): Holder {
  const recordable = recordableOf(task);
  const known = recordable && repository[recordable.name];
  const isNews = recordable && (!known || `${task.finished} ${task.id}` > `${known.finished} ${known.taskId}`);
  return isNews ? { ...repository, ...recordable.fields } : repository;
}
