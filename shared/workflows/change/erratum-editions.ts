import { textField } from '../../model/units/types/description';
import { timeOfErratum } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';

type Edition = Pick<Unit, 'id' | 'fields'>;

const versionOf = (unit: Edition): string => textField(unit, 'version');

/**
 * Among errata of one id, maps each offered one to the held one that it should be merged with. An upstream may list an
 * id at several versions, and each of those editions is a patch of its own. `inSource` has the unit ids of the source's
 * editions; a held one among them is never merged.
 */
export function pairEditions<T extends Edition>(
  held: readonly T[],
  offered: readonly T[],
  inSource: ReadonlySet<string>,
): Map<T, T> {
  const newestFirst = (units: readonly T[]): T[] => units.toSorted((a, b) => timeOfErratum(b) - timeOfErratum(a));
  const isAmong = (units: readonly T[], { id }: T): boolean => units.some((unit) => unit.id === id);
  const rivals = new Set(newestFirst(held).filter((unit) => !inSource.has(unit.id) && !isAmong(offered, unit)));
  const offers = newestFirst(offered).filter((unit) => !isAmong(held, unit));
  const hasEditions = held.length > 1 || offered.length > 1 || inSource.size > 1;
  const likenesses: ((a: T, b: T) => boolean)[] = [
    (a, b) => versionOf(a) === versionOf(b) && timeOfErratum(a) === timeOfErratum(b),
    (a, b) => versionOf(a) === versionOf(b) || !hasEditions,
  ];
  const pairs = new Map<T, T>();
  for (const isLike of likenesses) {
    for (const offer of offers.filter((unit) => !pairs.has(unit))) {
      const rival = [...rivals].find((unit) => isLike(unit, offer));
      if (rival && rivals.delete(rival)) pairs.set(offer, rival);
    }
  }
  return pairs;
}
