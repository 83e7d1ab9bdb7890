import type { Unit } from '../../model/units/unit';
import type { Place } from './places';
import type { Verdict } from './verdict';

export type Status = 'holds' | 'fixed' | 'unfixed' | 'undecided';

/** The answer for one place. */
export interface Standing extends Pick<Verdict, 'lacks' | 'undecided'> {
  place: Place;
  status: Status;
  /** The matching packages, newest first within a name, or the matching errata. */
  units: readonly Unit[];
}
