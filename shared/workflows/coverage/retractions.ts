import { groupBy } from '../../collections';
import { erratumTime } from '../../formats/repodata/updateinfo';
import { textField } from '../../model/units/types/description';
import { isRetracted } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';

const timeOf = (unit: Unit): number =>
  erratumTime({ issued: textField(unit, 'issued'), updated: textField(unit, 'updated') });

/** The retracted editions that no later one has undone. They count also against the editions that other places keep. */
export function retractionsAmong(errata: readonly Unit[]): Unit[] {
  return [...groupBy(errata, ({ name }) => name).values()].flatMap((editions) => {
    const upheld = Math.max(...editions.filter((one) => !isRetracted(one)).map(timeOf));
    return editions.filter((one) => isRetracted(one) && timeOf(one) >= upheld);
  });
}
