import { type Found, sieveOfNames, type VersionSet } from '../../model/search/version-set';
import { nevraOf, PACKAGE_TYPES } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import { type Fix, fixesOf, type NamedBuild } from './fixes';
import { type Build, Lines } from './lines';
import type { Place } from './places';
import { judge, type Question, type Verdict } from './verdict';

const idsOf = (units: readonly Unit[]): Set<string> => new Set(units.map(({ id }) => id));

/** For each package, by its unit id, the names of the errata that each place which holds it lists. */
function errataBeside(places: readonly Place[], packages: Found, errata: Found): Map<string, Set<string>[]> {
  const beside = new Map<string, Set<string>[]>();
  for (const place of new Map(places.map((one) => [one.manifest, one])).values()) {
    const names = new Set(errata.in(place).map(({ name }) => name));
    if (names.size === 0) continue;
    for (const { id } of packages.in(place)) beside.get(id)?.push(names) ?? beside.set(id, [names]);
  }
  return beside;
}

/** The places' builds of the packages that some errata name. */
export class Evidence {
  private constructor(
    private readonly versions: VersionSet,
    private readonly errata: Found,
    private readonly packages: Found,
    private readonly documents: Found,
    private readonly lines: Lines,
    private readonly beside: ReadonlyMap<string, readonly ReadonlySet<string>[]>,
  ) {}

  static async read(versions: VersionSet, places: readonly Place[], errata: Found, named: readonly NamedBuild[]) {
    const names = named.map(({ entry }) => entry.name);
    const packages = await versions.select(sieveOfNames(PACKAGE_TYPES, names));
    const holders = versions.only(places.filter((place) => packages.in(place).length > 0));
    const documents = await holders.select({ types: ['module'] });
    const lines = await Lines.read(versions.store, documents.units, new Set(packages.units.map(({ name }) => name)));
    return new Evidence(versions, errata, packages, documents, lines, errataBeside(places, packages, errata));
  }

  fixesAmong(named: readonly NamedBuild[]): Map<string, Fix[]> {
    return fixesOf(named, this.packages.units.map(nevraOf), this.lines);
  }

  /** Places that hold the same units share one verdict. */
  judgeOf(question: Question): (place: Place) => Verdict {
    const verdicts = new Map<string | undefined, Verdict>();
    return (place) => {
      const verdict = verdicts.get(place.manifest) ?? this.judge(place, question);
      verdicts.set(place.manifest, verdict);
      return verdict;
    };
  }

  private judge(place: Place, question: Question): Verdict {
    this.versions.requireTime();
    const documentIds = idsOf(this.documents.in(place));
    const builds = this.packages.in(place).flatMap((unit) => this.lines.ofHeld(unit, documentIds));
    const areTogether = ({ unitId = '' }: Build, { erratum }: Fix): boolean =>
      this.beside.get(unitId)?.some((names) => names.has(erratum.name)) ?? false;
    return judge(builds, { errataIds: idsOf(this.errata.in(place)), areTogether }, question);
  }
}
