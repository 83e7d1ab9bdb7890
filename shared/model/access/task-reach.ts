import type { Services } from '../../platform/services/services';
import { findRepository } from '../repositories/records';
import type { Repository } from '../repositories/repository';
import { listTasks } from '../tasks/records';
import type { Task } from '../tasks/task';
import { isLimited, namesId, type Principal, reachesUid } from './principal';
import type { Caller } from './reach';

/** A test remembers the repositories that it has read, so each request needs a new one. */
export type TaskTest = (task: Task) => Promise<boolean>;

/** The id of the last task that deleted a namesake of this repository; empty if none is as recent as it. */
async function predecessorsDeletion(services: Services, { id, created }: Repository): Promise<string> {
  for await (const task of listTasks(services, { repoId: id })) {
    if (task.created < created) break;
    if (task.action === 'delete' && task.created === created) return task.id;
  }
  return '';
}

/** Tells a repository's tasks from those of others that have had its id. */
export function isTaskOf(services: Services, repository: Repository): TaskTest {
  let deletion: Promise<string> | undefined;
  return async ({ id, repoUids, created }) => {
    if (repoUids) return repoUids.includes(repository.uid);
    if (repository.boundByUid) return false;
    if (created !== repository.created) return created > repository.created;
    // Times have whole seconds, and one second is enough to delete a repository and create it again.
    deletion ??= predecessorsDeletion(services, repository);
    return id > (await deletion);
  };
}

/**
 * Whether this token started the deletion. A task of the first release names no uid, so once its repository is gone,
 * only the token's name and age can tell.
 */
const isOwnDeletion = ({ name, token }: Principal, { action, startedBy, created }: Task): boolean =>
  action === 'delete' && startedBy === name && token !== undefined && token.created <= created;

/** Whether the token is for every repository of a task. A task with none belongs to the whole installation. */
export function reachesTask({ services, principal }: Caller): TaskTest {
  const tests = new Map<string, TaskTest>();
  async function testFor(repoId: string): Promise<TaskTest> {
    const known = tests.get(repoId);
    if (known) return known;
    const repository = await findRepository(services, repoId);
    const test =
      repository && reachesUid(principal, repository.uid) ? isTaskOf(services, repository) : async () => false;
    tests.set(repoId, test);
    return test;
  }
  return async (task) => {
    if (!isLimited(principal)) return true;
    if (task.repoIds.length === 0 || !task.repoIds.every((id) => namesId(principal, id))) return false;
    if (task.previewedUids?.some((uid) => !reachesUid(principal, uid))) return false;
    if (task.repoUids) return task.repoUids.every((uid) => reachesUid(principal, uid));
    if (isOwnDeletion(principal, task)) return true;
    for (const id of task.repoIds) if (!(await (await testFor(id))(task))) return false;
    return true;
  };
}

/** The kinds of task that a publisher can start, and so may cancel. */
const PUBLISHERS_ACTIONS = new Set([
  'sync',
  'import',
  'import_upload',
  'associate',
  'publish',
  'snapshot',
  'export',
  'create_release',
  'set_channel',
  'rollback_channel',
]);

/** For a task that the token reaches. */
export const mayCancel = ({ role }: Principal, { action }: Task): boolean =>
  role === 'admin' || (role === 'publisher' && PUBLISHERS_ACTIONS.has(action));
