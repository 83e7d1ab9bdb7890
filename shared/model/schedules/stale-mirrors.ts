import { groupBy } from '../../collections';
import type { Services } from '../../platform/services/services';
import { HOUR } from '../../time';
import { timeOfTask } from '../tasks/ids';
import { listTasks } from '../tasks/records';
import { listSchedules, runAfter, type Schedule } from './schedules';

const TASKS_SEARCHED = 200;

/** A schedule that its failures have disabled still says how fresh its mirror should be. */
export const isExpected = ({
  action,
  enabled,
  consecutiveFailures,
  failureThreshold = Number.POSITIVE_INFINITY,
}: Schedule): boolean => action === 'sync' && (enabled || consecutiveFailures >= failureThreshold);

/** Whether two of a schedule's runs, and an hour, have passed between two times. */
export const hasMissedRuns = (schedule: Schedule, since: number, now: number): boolean =>
  now > runAfter(schedule, runAfter(schedule, since)) + HOUR;

/** The scheduled mirrors that have gone two of their runs, and an hour, without a successful sync. */
export async function staleMirrors(services: Services): Promise<string[]> {
  const stale: string[] = [];
  for (const [repoId, schedules] of groupBy(
    (await listSchedules(services)).filter(isExpected),
    ({ repoId }) => repoId,
  )) {
    const ran = schedules.filter(({ totalRuns }) => totalRuns > 0);
    if (ran.length === 0) continue;
    const isLateSince = (since: number): boolean => ran.some((schedule) => hasMissedRuns(schedule, since, Date.now()));
    // A healthy mirror is known by its schedule alone, which spares reading its tasks every five minutes.
    const isFresh = ({ countedTaskId, consecutiveFailures }: Schedule): boolean =>
      countedTaskId !== undefined && consecutiveFailures === 0 && !isLateSince(timeOfTask(countedTaskId));
    if (!ran.some(isFresh) && (await hasNoTimelySuccess(services, repoId, isLateSince))) stale.push(repoId);
  }
  return stale;
}

/** Goes back through the syncs until one succeeded, or one is old enough to be late. */
async function hasNoTimelySuccess(services: Services, repoId: string, isLateSince: (time: number) => boolean) {
  let searched = 0;
  for await (const { action, state, created } of listTasks(services, { repoId, pageSize: 10 })) {
    if (action !== 'sync') continue;
    if (isLateSince(Date.parse(created))) return true;
    if (state === 'finished' || ++searched === TASKS_SEARCHED) break;
  }
  return false;
}
