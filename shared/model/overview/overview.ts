import { groupBy, toArray } from '../../collections';
import type { Services } from '../../platform/services/services';
import { findRepository, getRepository, listRepositories } from '../repositories/records';
import type { Repository } from '../repositories/repository';
import { listSchedules } from '../schedules/schedules';
import { listTasks } from '../tasks/records';
import { syncOutcomeOf } from '../tasks/sync-outcome';
import { isEnded, type Task } from '../tasks/task';
import { isTaskFor } from '../versions/commit';
import { type Health, healthOf } from './health';

export interface Standing {
  repository: Repository;
  health: Health;
  nextRun?: string;
  /** Its tasks that wait or run, oldest first. */
  active: Task[];
}

/** A task has ended a moment before its outcome is recorded, and it counts as active until then. */
function withLatestOutcome(repository: Repository, tasks: readonly Task[]): Repository {
  const latest = tasks.map(syncOutcomeOf).findLast(Boolean);
  return latest && latest.taskId > (repository.lastOutcome?.taskId ?? '')
    ? { ...repository, lastOutcome: latest }
    : repository;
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
  const [tasks, schedules] = await Promise.all([
    toArray(listTasks(services, { activeOnly: true })),
    listSchedules(services, repoId),
  ]);
  const repositories = await (repoId === undefined ? listRepositories(services) : withSources(services, repoId));
  const tasksOf = groupBy(tasks.toReversed(), ({ repoIds }) => repoIds[0]);
  const schedulesOf = groupBy(schedules, ({ repoId }) => repoId);
  const others = new Map(repositories.map((repository) => [repository.uid, repository]));
  const now = Date.now();
  return repositories.slice(0, repoId === undefined ? undefined : 1).map((stored) => {
    const own = tasksOf.get(stored.id)?.filter((task) => task.groupId === undefined && isTaskFor(task, stored)) ?? [];
    const repository = withLatestOutcome(stored, own);
    const schedules = schedulesOf.get(stored.id) ?? [];
    return {
      repository,
      health: healthOf(repository, { schedules, others, now }),
      nextRun: schedules.flatMap(({ enabled, nextRun }) => (enabled ? nextRun : [])).sort()[0],
      active: own.filter(({ state }) => !isEnded(state)),
    };
  });
}
