import { LimitExceeded } from '../../errors';
import { isGlob, parseNameGlob } from '../../formats/rpm/name-glob';
import type { Services } from '../../platform/services/services';
import type { Table } from '../../platform/services/table';
import type { Searchable } from '../repositories/records';
import { labelOf } from '../units/describe';
import { compareUnits } from '../units/order';
import { cvesOfUnit } from '../units/types/erratum';
import { PACKAGE_TYPES } from '../units/types/package';
import type { Unit } from '../units/unit';
import { findByCve, findByName, findIndexed, type IndexEntry, isUnitId } from '../units/unit-index';
import { type Found, type Sieve, sieveOfNames, VersionSet } from './version-set';

/** Of the API's 29 seconds. */
export const SEARCH_MILLISECONDS = 20_000;
export const MAX_GLOB_MATCHES = 50_000;

export interface Holding {
  repository: Searchable;
  unit: Unit;
  label: string;
}

export const isCveId = (term: string): boolean => /^CVE-\d{4}-\d{4,12}$/i.test(term);
export const isCveGlob = (term: string): boolean => isGlob(term) && /^CVE-/i.test(term);

const tooManyMatches = (glob: string): LimitExceeded =>
  new LimitExceeded(`"${glob}" has more than ${MAX_GLOB_MATCHES} matches in the repositories. Give a narrower glob`);

export function selectIndexed(versions: VersionSet, entries: readonly IndexEntry[]): Promise<Found> {
  const ids = new Set(entries.map(({ id }) => id));
  const types = [...new Set(entries.map(({ type }) => type))];
  const names = entries.map(({ name }) => name);
  return versions.select({ ...sieveOfNames(types, names), keeps: ({ id }) => ids.has(id) });
}

/** By a name, a CVE id or a unit id. */
export async function selectExactly(table: Table, versions: VersionSet, term: string): Promise<Found> {
  const entries = await Promise.all([
    findByName(table, term),
    isCveId(term) ? findByCve(table, term) : [],
    isUnitId(term) ? findIndexed(table, term).then((entry) => entry ?? []) : [],
  ]);
  return selectIndexed(versions, entries.flat());
}

/** By packages' names and errata's ids, or by errata's CVEs if the glob begins with `CVE-`. */
export function selectByGlob(versions: VersionSet, term: string): Promise<Found> {
  const glob = parseNameGlob(term);
  const sieve: Sieve = isCveGlob(term)
    ? { types: ['erratum'], keeps: (unit) => [unit.name, ...cvesOfUnit(unit)].some(glob.matches) }
    : {
        types: [...PACKAGE_TYPES, 'erratum'],
        canHold: ({ first, last }) => glob.canMatchBetween(first, last),
        keeps: ({ name }) => glob.matches(name),
      };
  let count = 0;
  const onFound = ({ length }: readonly Unit[]): void => {
    count += length;
    if (count > MAX_GLOB_MATCHES) throw tooManyMatches(term);
  };
  return versions.select({ ...sieve, onFound });
}

/** Which of the repositories hold a name, a CVE id, a unit id or a match of a glob in their newest versions. */
export async function findAcross(
  { table, store }: Services,
  repositories: readonly Searchable[],
  term: string,
  deadline: number,
): Promise<Holding[]> {
  const heads = repositories.map(({ head }) => head);
  let found = await selectExactly(table, new VersionSet(store, heads), term);
  // A name may itself hold a bracket or a star.
  if (isGlob(term) && found.units.length === 0) {
    found = await selectByGlob(new VersionSet(store, heads, deadline), term);
    if (heads.reduce((count, head) => count + found.in(head).length, 0) > MAX_GLOB_MATCHES) throw tooManyMatches(term);
  }
  return repositories.flatMap((repository) =>
    found
      .in(repository.head)
      .toSorted(compareUnits)
      .map((unit) => ({ repository, unit, label: labelOf(unit) })),
  );
}
