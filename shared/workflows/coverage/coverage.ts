import { compareText, groupBy } from '../../collections';
import { LimitExceeded } from '../../errors';
import { isGlob } from '../../formats/rpm/name-glob';
import { compareEvr } from '../../formats/rpm/version';
import { isCveGlob, isCveId, selectByGlob, selectExactly } from '../../model/search/find';
import { type Found, VersionSet } from '../../model/search/version-set';
import { compareUnits } from '../../model/units/order';
import { isPackage, nevraOf } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import type { Services } from '../../platform/services/services';
import { type ErratumSummary, summaryOf } from '../advice/erratum-summary';
import { doubtsAboutBranches, doubtsAboutErrata, doubtsAboutPlaces, placeNames, warningOf } from './doubts';
import { Evidence } from './evidence';
import { readNamed, retractedIds } from './fixes';
import type { Place } from './places';
import { errataOfSameCves } from './related-errata';
import type { Standing, Status } from './standing';
import type { Verdict } from './verdict';

export const MAX_JUDGED_ERRATA = 1000;

export interface Coverage {
  kind: 'package' | 'erratum' | 'cve' | 'nothing';
  /** `repoId` is a repository whose newest version holds it. */
  errata: (ErratumSummary & { repoId?: string; isRetracted: boolean })[];
  /** Unfixed first, and of those the ones that hosts are served. */
  standings: Standing[];
  warnings: string[];
}

interface Search extends Pick<Services, 'table'> {
  term: string;
  /** Whether the term was taken as a glob. */
  isWide: boolean;
  places: readonly Place[];
  versions: VersionSet;
  found: Found;
}

const ORDER: readonly Status[] = ['unfixed', 'undecided', 'fixed', 'holds'];

const isErratum = ({ type }: Unit): boolean => type === 'erratum';
const newestFirst = (a: Unit, b: Unit): number =>
  compareText(a.name, b.name) || compareEvr(nevraOf(b), nevraOf(a)) || compareUnits(a, b);
const urgentFirst = (a: Standing, b: Standing): number =>
  ORDER.indexOf(a.status) - ORDER.indexOf(b.status) || Number(b.place.isPublished) - Number(a.place.isPublished);

function statusOf({ lacks, undecided, fixed }: Verdict, { mayBeReplaced }: Place): Status {
  if (lacks.length > 0) return 'unfixed';
  if (undecided.length > 0) return 'undecided';
  if (fixed.length === 0) return 'holds';
  return mayBeReplaced ? 'undecided' : 'fixed';
}

function coverPackages({ places, found }: Search): Coverage {
  const sorted = new Map<string | undefined, Unit[]>();
  const standings = places.flatMap((place): Standing[] => {
    const units = sorted.get(place.manifest) ?? found.in(place).filter(isPackage).sort(newestFirst);
    sorted.set(place.manifest, units);
    return units.length > 0 ? [{ place, status: 'holds', units, lacks: [], undecided: [] }] : [];
  });
  const errata = found.units.filter(isErratum).map(({ name }) => name);
  const warnings = warningOf('The term also matches these errata, which are not judged. Search for them alone', errata);
  return { kind: 'package', errata: [], standings, warnings: [...doubtsAboutPlaces(standings), ...warnings] };
}

function summariesOf(
  { term, places, found }: Search,
  errata: readonly Unit[],
): Omit<Coverage['errata'][number], 'isRetracted'>[] {
  const byId = groupBy(errata, ({ name }) => name);
  if (byId.size > MAX_JUDGED_ERRATA)
    throw new LimitExceeded(
      `"${term}" matches ${byId.size} errata, and at most ${MAX_JUDGED_ERRATA} are judged together. Give a narrower term`,
    );
  const holders = new Map<string, string>();
  for (const place of places.filter(({ isNewest }) => isNewest).reverse())
    for (const { name } of found.in(place)) holders.set(name, place.repoId);
  return [...byId]
    .sort(([a], [b]) => compareText(a, b))
    .map(([id, editions]) => ({ ...summaryOf(id, editions), repoId: holders.get(id) }));
}

async function coverErrata(search: Search, errata: readonly Unit[]): Promise<Coverage> {
  const { table, term, isWide, places, versions, found } = search;
  const isAboutCve = isCveId(term) || (isWide && isCveGlob(term));
  const summaries = summariesOf(search, errata);
  const named = await readNamed(versions, errata);
  const evidence = await Evidence.read(versions, places, found, named);
  const verdictOn = evidence.judgeOf({ fixes: evidence.fixesAmong(named), isAboutCve });
  const all = places.map((place): Standing => {
    const verdict = verdictOn(place);
    const { lacks, undecided } = verdict;
    return { place, status: statusOf(verdict, place), units: found.in(place).filter(isErratum), lacks, undecided };
  });
  const standings = all.filter(({ status }) => status !== 'holds').sort(urgentFirst);
  const bare = all.filter(({ status, units }) => status === 'holds' && units.length > 0 && named.length > 0);
  const warnings = [
    ...doubtsAboutPlaces(standings),
    ...doubtsAboutErrata(errata, named),
    ...warningOf('These list an erratum but have no package that it is for, so they are left out', placeNames(bare)),
  ];
  const fixed = standings.filter(({ status }) => status === 'fixed');
  if (!isWide && isAboutCve) warnings.push(...doubtsAboutBranches(standings));
  if (!isWide && !isAboutCve && fixed.length > 0) {
    const related = await readNamed(versions, await errataOfSameCves(table, versions, errata));
    const relatedOn = evidence.judgeOf({ fixes: evidence.fixesAmong(related), isAboutCve });
    const lacked = fixed.flatMap(({ place }) => relatedOn(place).lacks.map(({ needs }) => needs.erratum.name));
    const text =
      'Some that have this fix lack the newer builds of other errata for the same CVEs. Search for the CVEs, or for';
    warnings.push(...warningOf(text, lacked));
  }
  const retracted = retractedIds(errata, named);
  const marked = summaries.map((summary) => ({ ...summary, isRetracted: retracted.has(summary.id) }));
  return { kind: isAboutCve ? 'cve' : 'erratum', errata: marked, standings, warnings };
}

/**
 * Which places hold a package, or have or lack the fix of an erratum or a CVE. It learns only from what the places
 * hold. `deadline` is in epoch milliseconds.
 */
export async function findCoverage(
  { table, store }: Pick<Services, 'table' | 'store'>,
  places: readonly Place[],
  term: string,
  deadline: number,
): Promise<Coverage> {
  const versions = new VersionSet(store, places, deadline);
  const exact = await selectExactly(table, versions, term);
  const isWide = isGlob(term) && exact.units.length === 0;
  const found = isWide ? await selectByGlob(versions, term) : exact;
  const search: Search = { table, term, isWide, places, versions, found };
  const { units } = found;
  if (units.some(isPackage)) return coverPackages(search);
  if (units.some(isErratum)) return coverErrata(search, units.filter(isErratum));
  const warnings = isCveId(term)
    ? [`No erratum here names ${term.toUpperCase()}. That does not mean that no package is affected`]
    : [];
  return { kind: 'nothing', errata: [], standings: [], warnings };
}
