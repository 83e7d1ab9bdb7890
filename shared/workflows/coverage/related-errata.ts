import pMap from 'p-map';
import { selectIndexed } from '../../model/search/find';
import type { VersionSet } from '../../model/search/version-set';
import { cvesOfUnit } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';
import { findByCve } from '../../model/units/unit-index';
import type { Table } from '../../platform/services/table';

/** The other errata that name one of these errata's CVEs. A first fix is sometimes incomplete. */
export async function errataOfSameCves(table: Table, versions: VersionSet, errata: readonly Unit[]): Promise<Unit[]> {
  const own = new Set(errata.map(({ name }) => name));
  const entries = await pMap(new Set(errata.flatMap(cvesOfUnit)), (cve) => findByCve(table, cve), { concurrency: 16 });
  const others = entries.flat().filter(({ name }) => !own.has(name));
  return (await selectIndexed(versions, others)).units;
}
