import { NotFound, PithError } from '../../errors';
import { isoTime } from '../../time';
import { findRepository } from '../repositories/records';
import { type Repository, repositoryKey, type Version, type VersionSource } from '../repositories/repository';
import { passCommitPoint, retractCommitPoint } from '../tasks/commit-point';
import { heldBy, TaskSuperseded } from '../tasks/lease';
import type { StepContext } from '../tasks/step';
import { isSync, type Task } from '../tasks/task';
import { editManifest, type ManifestEdit } from './edit-manifest';
import { guardEdit } from './guards';
import { lastAddedOf, versionKey } from './history';
import type { Loss } from './losses';
import { newSecurityErrata } from './new-errata';
import { originOfEdit } from './origin';

/** One of a task's repositories, by default the one that it changes. A new one with the same id is not that. */
export async function taskRepository(
  { services, task }: StepContext,
  repoId = task.repoIds[0] ?? '',
): Promise<Repository> {
  const repository = await findRepository(services, repoId);
  if (repository && isTaskFor(task, repository)) return repository;
  throw new NotFound(`Repository [${repoId}] no longer exists`);
}

export function isTaskFor({ repoIds, repoUids }: Task, { id, uid, boundByUid }: Repository): boolean {
  return repoUids ? repoUids[repoIds.indexOf(id)] === uid : !boundByUid;
}

/** True when an earlier run of this step has already moved the head. */
export function hasCommitted({ task }: StepContext, repository: Repository): boolean {
  return repository.head.taskId === task.id;
}

export type TaskOwned = Partial<Pick<Repository, 'head' | 'publication' | 'switches' | 'lastSync' | 'deletedBy'>>;

/** Where a task that goes on to publish leaves its change, for the last step to make. */
export const PENDING = 'pending-change';

export function endsByPublishing({ task, params }: StepContext, { publishing }: Repository): boolean {
  const byDefault = isSync(task) ? publishing.autoPublish : task.workflow === 'publish';
  return (params as { publish?: boolean }).publish ?? byDefault;
}

/** The one conditional write of a change: it holds only while the task has the lease and the head is the one it read. */
export async function writeUnderLease(context: StepContext, repository: Repository, changes: TaskOwned): Promise<void> {
  const { services, task } = context;
  const losesOrGains =
    changes.deletedBy !== undefined || (changes.head ?? repository.head).number > repository.head.number;
  const wasTightened = (state?: Repository): boolean => losesOrGains && state?.tightenedUnder?.taskId === task.id;
  const tightened = new PithError(
    `The signature rules or the protection of [${repository.id}] changed while this task ran, so it changed nothing. Run it again`,
  );
  if (wasTightened(repository)) throw tightened;
  await passCommitPoint(context);
  const lease = heldBy(task);
  const entries = Object.entries(changes);
  const asChecked = losesOrGains ? ' AND NOT #tightenedUnder.#taskId = :taskId' : '';
  // A second run of the step must not take back the publication that the first one has recorded.
  const notUndoing = changes.switches?.length ? ' AND NOT #publication.#id = :taskId' : '';
  const written = await services.table.update(repositoryKey(repository.id), {
    update: `SET ${entries.map(([name]) => `#${name} = :${name}`).join(', ')}`,
    condition: `${lease.condition} AND ((#head.#number = :read${asChecked}) OR #head.#taskId = :taskId)${notUndoing}`,
    values: {
      ...lease.values,
      ...Object.fromEntries(entries.map(([name, value]) => [`:${name}`, value])),
      ':read': repository.head.number,
    },
  });
  if (written) return;
  const now = await findRepository(services, repository.id);
  if (now?.publication?.id === task.id)
    throw new Error('Another run of this step has published; a retry will see that');
  if (!wasTightened(now)) throw new TaskSuperseded();
  await retractCommitPoint(context);
  throw tightened;
}

export interface CommitOptions {
  /** Replaces the head's mark, which a new version otherwise inherits. */
  marking?: Pick<Version, 'mark'>;
  /** What else to record in the same write. */
  alongside?(head: Version): TaskOwned;
  /** Losses that the guards cannot find by themselves. */
  losses?: readonly Loss[];
  source?: VersionSource;
}

/**
 * Makes the next version, unless the edit is empty, and reports the resulting version's number. Units that are new to
 * the installation must be in the unit index by now. A task that goes on to publish makes the version only once that is
 * rendered, so that a failure or a cancel on the way changes nothing.
 */
export async function commitEdit(
  context: StepContext,
  repository: Repository,
  edit: ManifestEdit,
  { marking, alongside, losses, source }: CommitOptions = {},
): Promise<Version> {
  const { services, task, report } = context;
  const { uid, head: old } = repository;
  const changed = edit.put.length > 0 || edit.remove.length > 0;
  const head: Version = { ...old, ...marking };
  await guardEdit(context, repository, edit, head.mark, losses);
  if (changed) {
    const content = await editManifest(services.store, task.id, old, edit);
    Object.assign(head, content, { number: old.number + 1, created: isoTime(), taskId: task.id, action: task.action });
    head.origin = originOfEdit(task, { before: old, after: head }, edit, source);
    head.lastAdded = head.origin.added > 0 ? head.created : lastAddedOf(old);
    if (edit.remove.length > 0) head.lastRemoved = head.created;
    // The old head is filed first: it is known to be committed, whatever happens to the new one.
    await services.table.put(versionKey(uid, old.number), old);
  }
  report.result({ version: head.number, ...(isSync(task) && newSecurityErrata(edit)) });
  if (!changed && !marking && !alongside) return head;
  const changes: TaskOwned = { head, ...alongside?.(head) };
  if (endsByPublishing(context, repository)) await context.work.put(PENDING, changes);
  else await writeUnderLease(context, repository, changes);
  return head;
}
