import { groupBy } from '../../collections';
import { isRetracted, timeOfErratum } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';

/** The retracted editions that no later one has undone. They count also against the editions that other places keep. */
export function retractionsAmong(errata: readonly Unit[]): Unit[] {
  return [...groupBy(errata, ({ name }) => name).values()].flatMap((editions) => {
    const upheld = Math.max(...editions.filter((one) => !isRetracted(one)).map(timeOfErratum));
    return editions.filter((one) => isRetracted(one) && timeOfErratum(one) >= upheld);
  });
}
