import { DAY } from '../../time';
import type { Repository } from '../repositories/repository';
import { isMoving } from '../repositories/view';
import type { Schedule } from '../schedules/schedules';
import { hasMissedRuns, isExpected } from '../schedules/stale-mirrors';
import { settingsHashOf } from '../views/inputs';

/** The worst first. */
export const HEALTH_STATES = ['failed', 'stale', 'incomplete', 'unsynced', 'ok'] as const;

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
  if (lastSync?.settings !== settingsHashOf(repository)) return 'Its rules have changed since it was built';
  const isBehind = view?.sources
    .filter(isMoving)
    .some(({ uid }) => others.get(uid)?.head.number !== lastSync.build?.versions[uid]);
  return isBehind ? 'A source has changed since it was built' : undefined;
}

export function healthOf(repository: Repository, surroundings: Surroundings): Health {
  const { feed, view, head, lastSync, lastOutcome } = repository;
  const isSynced = Boolean(view ?? feed.feed ?? feed.unusableFeed);
  // No next sync would put it right, so a failed import counts only until the repository changes.
  if (!isSynced && head.created > (lastOutcome?.finished ?? '')) return { state: 'ok' };
  if (lastOutcome?.error !== undefined) return { state: 'failed', reason: lastOutcome.error };
  if (isSynced) {
    if (!lastSync) return { state: 'unsynced', reason: `It has not been ${view ? 'built' : 'synced'} yet` };
    const reason = view ? whyViewIsStale(repository, surroundings) : whyMirrorIsStale(lastSync.finished, surroundings);
    if (reason) return { state: 'stale', reason };
  }
  if (!lastOutcome?.leftOut) return { state: 'ok' };
  return { state: 'incomplete', reason: `Its last sync left out ${lastOutcome.leftOut} that it could not download` };
}
