import { toArray } from '../../collections';
import type { Key, Table } from '../../platform/services/table';
import { labelOf } from './describe';
import { cvesOfUnit } from './types/erratum';
import type { Unit } from './unit';
import { NAME_HASH_LENGTH, nameHash } from './unit-id';

/** A unit's entry in the search index. It has one, however many repositories hold it; their manifests say which do. */
export interface IndexEntry extends Pick<Unit, 'id' | 'type' | 'name'> {
  label: string;
  /** The blob of the unit's first file. */
  blob?: string;
}

export const UNIT_PARTITIONS = 'unit#';
export const CVE_PARTITIONS = 'cve#';

/** Longer names are indexed by their beginning, as no unbounded value may go into an item. */
export const MAX_INDEXED_NAME = 512;

export const isUnitId = (text: string): boolean => /^[0-9a-f]{32}$/.test(text);

export const indexKey = (id: string): Key => ({ pk: UNIT_PARTITIONS + id.slice(0, NAME_HASH_LENGTH), sk: id });

export async function indexUnits(table: Table, units: readonly Omit<Unit, 'text' | 'added'>[]): Promise<void> {
  await table.putAll(
    units.flatMap((unit) => {
      const { id, type, name, files } = unit;
      const item: IndexEntry = {
        id,
        type,
        name: name.slice(0, MAX_INDEXED_NAME),
        label: labelOf(unit).slice(0, MAX_INDEXED_NAME),
        blob: files[0]?.blob,
      };
      const cves = cvesOfUnit(unit);
      return [indexKey(id), ...cves.map((cve) => ({ pk: CVE_PARTITIONS + cve, sk: id }))].map((key) => ({ key, item }));
    }),
  );
}

export function findIndexed(table: Table, id: string): Promise<IndexEntry | undefined> {
  return table.get<IndexEntry>(indexKey(id));
}

/** By package name or erratum id, in any letter case. */
export async function findByName(table: Table, name: string): Promise<IndexEntry[]> {
  const entries = await toArray(table.query<IndexEntry>(UNIT_PARTITIONS + nameHash(name)));
  return entries.filter((entry) => entry.name.toLowerCase() === name.slice(0, MAX_INDEXED_NAME).toLowerCase());
}

export function findByCve(table: Table, cve: string): Promise<IndexEntry[]> {
  return toArray(table.query<IndexEntry>(CVE_PARTITIONS + cve.toUpperCase()));
}
