import { listSome } from '../../collections';
import { nevra } from '../../formats/rpm/version';
import type { Unit } from '../../model/units/unit';
import type { NamedBuild } from './fixes';
import { nameOfPlace } from './places';
import { retractionsAmong } from './retractions';
import type { Standing } from './standing';

/** A warning that ends in a list, or none if that is empty. */
export function warningOf(text: string, items: readonly string[]): string[] {
  return items.length > 0 ? [`${text}: ${listSome([...new Set(items)].sort(), 10)}`] : [];
}

const namesOf = (errata: readonly Unit[]): string[] => errata.map(({ name }) => name);
export const placeNames = (standings: readonly Standing[]): string[] =>
  standings.map(({ place }) => nameOfPlace(place));

export function doubtsAboutErrata(errata: readonly Unit[], named: readonly NamedBuild[]): string[] {
  const retracted = namesOf(retractionsAmong(errata));
  const explained = new Set([...retracted, ...named.map(({ erratum }) => erratum.name)]);
  const empty = errata.filter(({ name }) => !explained.has(name));
  return [
    ...warningOf(
      'These errata are retracted in whole or in part, and retracted builds do not count as fixes',
      retracted,
    ),
    ...warningOf('These errata name no package, so no place can be judged by them', namesOf(empty)),
  ];
}

export function doubtsAboutPlaces(standings: readonly Standing[]): string[] {
  const undecided = standings.filter(({ status }) => status === 'undecided');
  const guessed = standings.flatMap(({ lacks }) => lacks.filter(({ needs }) => !needs.isEpochSure));
  return [
    ...warningOf(
      "It cannot be told whether these have the fix, since some of their builds are for another distribution, minor release, module stream or architecture than an erratum's",
      placeNames(undecided.filter((standing) => standing.undecided.length > 0)),
    ),
    ...warningOf(
      'The last publish of these was interrupted, so what they serve is not known. Publish them again',
      standings.flatMap(({ place }) => (place.mayBeReplaced ? place.repoId : [])),
    ),
    ...warningOf(
      'The errata give no epoch for these builds and no place has them, so the epochs are assumed',
      guessed.flatMap(({ needs }) => (needs.epoch === '0' ? [] : nevra(needs))),
    ),
  ];
}

/** For one CVE. A build's name does not tell a second fix from that of another branch or vendor. */
export function doubtsAboutBranches(standings: readonly Standing[]): string[] {
  return warningOf(
    'These count as unfixed although they have the build of one erratum, since another names a newer one. That may be a second fix, or the fix of another branch or vendor',
    standings.flatMap(({ place, lacks }) =>
      lacks.flatMap(({ needs, despite }) =>
        despite ? `${nameOfPlace(place)} (has ${despite.erratum.name}, lacks ${needs.erratum.name})` : [],
      ),
    ),
  );
}
