import { DAY, isoTime } from '../../time';
import type { Outcome, Outcomes, Repository } from '../repositories/repository';
import { isMoving } from '../repositories/view';
import type { Schedule } from '../schedules/schedules';
import { hasMissedRuns, isExpected } from '../schedules/stale-mirrors';
import { timeOfTask } from '../tasks/ids';
import { packageCount } from '../versions/losses';
import { settingsHashOf } from '../views/inputs';

/** The worst first. */
export const HEALTH_STATES = ['failed', 'incomplete', 'stale', 'unsynced', 'ok'] as const;

export interface Health {
  state: (typeof HEALTH_STATES)[number];
  /** Absent when it is `ok`. It names no other repository, which the reader may not be allowed to see. */
  reason?: string;
}

export interface Surroundings {
  schedules: readonly Schedule[];
  /** All repositories, by uid. */
  others: ReadonlyMap<string, Repository>;
  now: number;
}

/** For a mirror that no schedule says more about. */
const UNSCHEDULED_DAYS = 7;

export const isSynced = ({ feed, view }: Repository): boolean => Boolean(view ?? feed.feed ?? feed.unusableFeed);

/** An import says nothing of whether a feed works. */
export const lastOutcomeOf = (repository: Repository): Outcome | undefined =>
  isSynced(repository) ? repository.syncOutcome : repository.importOutcome;

/** Earlier releases noted only the syncs that found a change, but a schedule knows whether its last run succeeded. */
export function lastSuccessOf(repository: Repository, schedules: readonly Schedule[]): string | undefined {
  const { syncSucceeded, lastSync, importOutcome } = repository;
  if (!isSynced(repository)) return lastSync?.finished;
  const scheduled = schedules.flatMap(({ action, countedTaskId, consecutiveFailures }) =>
    action === 'sync' && countedTaskId && consecutiveFailures === 0 ? isoTime(timeOfTask(countedTaskId)) : [],
  );
  // An import sets `lastSync` too, but names no mirror.
  if (importOutcome && !lastSync?.mirrors.length) return syncSucceeded;
  return syncSucceeded ?? (lastSync && [lastSync.finished, ...scheduled].sort().at(-1));
}

function whyMirrorIsStale(synced: string, { schedules, now }: Surroundings): string | undefined {
  const since = Date.parse(synced);
  const expected = schedules.filter((schedule) => isExpected(schedule) && schedule.totalRuns > 0);
  // The first test spares working out the times of hundreds of healthy schedules.
  const isLate = (schedule: Schedule): boolean =>
    ((schedule.lastRun ?? '') > synced || Date.parse(schedule.nextRun) < now) && hasMissedRuns(schedule, since, now);
  if (expected.some(isLate)) return 'Two scheduled runs have passed without a successful sync';
  if (expected.some(({ enabled }) => !enabled)) return 'Its failures have disabled its schedule';
  const days = Math.floor((now - since) / DAY);
  const isScheduled = schedules.some(({ action, enabled }) => action === 'sync' && enabled);
  return !isScheduled && days >= UNSCHEDULED_DAYS ? `Last synced ${days} days ago, and not scheduled` : undefined;
}

function whyViewIsStale(repository: Repository, { others }: Surroundings): string | undefined {
  const { view, lastSync } = repository;
  if (view?.sources.some(({ uid }) => !others.has(uid))) return 'A source has been deleted, so it cannot be built';
  if (lastSync?.settings !== settingsHashOf(repository)) return 'Its rules have changed since it was built';
  const isBehind = view?.sources
    .filter(isMoving)
    .some(({ uid }) => others.get(uid)?.head.number !== lastSync.build?.versions[uid]);
  return isBehind ? 'A source has changed since it was built' : undefined;
}

function whyIncomplete(
  { head, verifyOutcome, downloadOutcome }: Repository,
  last: Outcomes['syncGaps'],
): string | undefined {
  if (verifyOutcome?.error) return `Its last verify failed: ${verifyOutcome.error}`;
  if (downloadOutcome?.error) return `Its last download failed: ${downloadOutcome.error}`;
  if (last?.leftOut) return `Its last sync could not get ${last.leftOut} of the feed's packages or install trees whole`;
  // That the rules reject some packages is what they are for.
  const isEmptied = last?.rejected && packageCount(head) === 0;
  return isEmptied ? 'The signature rules rejected every package' : undefined;
}

const hasFailed = ({ action, enabled, consecutiveFailures }: Schedule): boolean =>
  action === 'sync' && enabled && consecutiveFailures > 0;

export function healthOf(repository: Repository, surroundings: Surroundings): Health {
  const { view, head } = repository;
  const outcome = lastOutcomeOf(repository);
  // No next sync would put it right, so an import counts only until the repository changes.
  const last = isSynced(repository) || head.created <= (outcome?.finished ?? '') ? outcome : undefined;
  if (last?.error !== undefined) return { state: 'failed', reason: last.error };
  // An earlier release noted a failure only in the schedule.
  if (!outcome && isSynced(repository) && surroundings.schedules.some(hasFailed))
    return { state: 'failed', reason: 'Its last scheduled sync failed' };
  const [synced, gap] = [
    lastSuccessOf(repository, surroundings.schedules),
    whyIncomplete(repository, isSynced(repository) ? repository.syncGaps : last),
  ];
  if (gap) return { state: 'incomplete', reason: gap };
  if (!isSynced(repository)) return { state: 'ok' };
  if (!synced) return { state: 'unsynced', reason: `It has not been ${view ? 'built' : 'synced'} yet` };
  const reason = view ? whyViewIsStale(repository, surroundings) : whyMirrorIsStale(synced, surroundings);
  return reason ? { state: 'stale', reason } : { state: 'ok' };
}
