import { groupBy, toArray } from '../../collections';
import type { Services } from '../../platform/services/services';
import { findRepository, getRepository, listRepositories } from '../repositories/records';
import type { Repository } from '../repositories/repository';
import { listSchedules } from '../schedules/schedules';
import { asRecorded } from '../tasks/outcomes';
import { listTasks } from '../tasks/records';
import { isEnded, type Task } from '../tasks/task';
import { isTaskFor } from '../versions/commit';
import { type Health, healthOf, isSynced, lastSuccessOf } from './health';

export interface Standing {
  repository: Repository;
  health: Health;
  lastSuccess?: string;
  nextRun?: string;
  /** Its tasks that wait or run, oldest first. */
  active: Task[];
}

async function withSources(services: Services, repoId: string): Promise<Repository[]> {
  const repository = await getRepository(services, repoId);
  const sourceIds = new Set(repository.view?.sources.map(({ id }) => id));
  const sources = await Promise.all([...sourceIds].map((id) => findRepository(services, id)));
  return [repository, ...sources.filter((source) => source !== undefined)];
}

/** How one repository stands, or each in order of id. It takes three listings of the table, and nothing from the store. */
export async function readStandings(services: Services, repoId?: string): Promise<Standing[]> {
  // Tasks come first, so that one which ends meanwhile is seen here or in its repository.
  const tasks = await toArray(listTasks(services, { activeOnly: true }));
  const [repositories, schedules] = await Promise.all([
    repoId === undefined ? listRepositories(services) : withSources(services, repoId),
    listSchedules(services, repoId),
  ]);
  const tasksOf = groupBy(tasks.toReversed(), ({ repoIds }) => repoIds[0]);
  const schedulesOf = groupBy(schedules, ({ repoId }) => repoId);
  const others = new Map(repositories.map((repository) => [repository.uid, repository]));
  const now = Date.now();
  return repositories.slice(0, repoId === undefined ? undefined : 1).map((stored) => {
    const own = tasksOf.get(stored.id)?.filter((task) => task.groupId === undefined && isTaskFor(task, stored)) ?? [];
    // A task ends a moment before its outcome is recorded, and counts as active until then.
    const repository = own.reduce(asRecorded, stored);
    const schedules = schedulesOf.get(stored.id) ?? [];
    const awaited = isSynced(repository) ? 'sync' : 'publish';
    return {
      repository,
      health: healthOf(repository, { schedules, others, now }),
      lastSuccess: lastSuccessOf(repository, schedules),
      nextRun: schedules
        .flatMap(({ action, enabled, nextRun }) => (enabled && action === awaited ? nextRun : []))
        .sort()[0],
      active: own.filter(({ state }) => !isEnded(state)),
    };
  });
}
