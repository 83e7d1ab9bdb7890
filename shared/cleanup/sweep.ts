import type { Services } from '../services';
import { SWEEP_KEY, type Sweep } from '../tasks/pins';
import { MINUTE } from '../time';
import type { LiveSet } from './live-set';

const SWEEP_MILLISECONDS = 3 * MINUTE;
/** Left for the deletion's own requests, and for clocks that differ. */
const DELETION_MILLISECONDS = 2 * MINUTE;

/** Deletes those candidates that are still garbage while no task can start to rely on them. See `pin`. */
export async function sweep<T>(
  { table }: Services,
  live: LiveSet,
  candidates: readonly T[],
  isGarbage: (candidate: T) => boolean,
  remove: (garbage: T[]) => Promise<void>,
): Promise<T[]> {
  for (;;) {
    const announced: Sweep = { expires: Date.now() + SWEEP_MILLISECONDS };
    const free = { condition: 'attribute_not_exists(#pk) OR #expires < :now', values: { ':now': Date.now() } };
    if (!(await table.put(SWEEP_KEY, announced, free))) throw new SweepInProgress();
    try {
      await live.refresh();
      if (Date.now() > announced.expires - DELETION_MILLISECONDS) continue;
      const garbage = candidates.filter(isGarbage);
      if (garbage.length > 0) await remove(garbage);
      return garbage;
    } finally {
      await table.delete(SWEEP_KEY, { condition: '#expires = :own', values: { ':own': announced.expires } });
    }
  }
}

/** Another run of the step is sweeping, or died while it was. */
export class SweepInProgress extends Error {}
