import { LRUCache } from 'lru-cache';
import { pMapIterable } from 'p-map';
import { PREFIX } from '../../constants';
import type { ObjectStore } from '../../platform/store/object-store';
import { getRecord } from '../../platform/store/records';
import type { Tally, Version } from '../repositories/repository';
import type { Span, Unit, UnitType } from '../units/unit';

/** A run of units of one type, in the order of `sortKey`. Versions share the segments that did not change. */
export interface ManifestSegment {
  id: string;
  type: UnitType;
  first: string;
  last: string;
  count: number;
  /** Absent in manifests of earlier releases. */
  tally?: Tally;
}

export interface Manifest {
  segments: ManifestSegment[];
}

export interface UnitSelection {
  types?: readonly UnitType[];
  /** Reads only the segments that can hold these names. */
  names?: Iterable<string>;
}

export const manifestKey = (id: string): string => PREFIX.manifests + id;
export const sortKey = (unit: Pick<Unit, 'name' | 'id'>): string => `${unit.name}\0${unit.id}`;
export const canHoldName = ({ first, last }: ManifestSegment, name: string): boolean =>
  `${name}\0` <= last && `${name}\x01` > first;

/** Segments never change, so a warm handler keeps the recent ones. Callers must not modify their units. */
const CACHED_UNITS = 50_000;
const cache = new LRUCache<string, readonly Unit[]>({
  maxSize: CACHED_UNITS,
  sizeCalculation: (units) => units.length,
});

export async function readManifest(store: ObjectStore, id: string | undefined): Promise<Manifest> {
  return id === undefined ? { segments: [] } : getRecord<Manifest>(store, manifestKey(id));
}

/** JSON makes a new string for each mention of a pack, a time or a checksum, which adds up in a large repository. */
function withSharedStrings(units: Unit[]): Unit[] {
  const known = new Map<string, string>();
  const shared = (text: string): string => known.get(text) ?? (known.set(text, text) && text);
  for (const unit of units) {
    unit.added = shared(unit.added);
    for (const span of Object.values(unit.text)) (span as [...Span])[0] = shared(span[0]);
    for (const file of unit.files) if (file.blob === file.checksum.value) file.blob = file.checksum.value;
  }
  return units;
}

export async function readSegment(store: ObjectStore, { id }: ManifestSegment): Promise<readonly Unit[]> {
  const units = cache.get(id) ?? withSharedStrings(await getRecord<Unit[]>(store, manifestKey(id)));
  cache.set(id, units);
  return units;
}

/** A version's units, a segment at a time, by type and then by name. */
export async function* readUnits(
  store: ObjectStore,
  version: Pick<Version, 'manifest'>,
  { types, names }: UnitSelection = {},
): AsyncGenerator<readonly Unit[]> {
  const wanted = names && new Set(names);
  const sortedNames = wanted && [...wanted].sort();
  const { segments } = await readManifest(store, version.manifest);
  const relevant = segments.filter(
    (segment) =>
      (types?.includes(segment.type) ?? true) && (sortedNames?.some((name) => canHoldName(segment, name)) ?? true),
  );
  for await (const units of pMapIterable(relevant, (segment) => readSegment(store, segment), { concurrency: 16 })) {
    yield wanted ? units.filter((unit) => wanted.has(unit.name)) : units;
  }
}

/** Each of `inMemory` stands for the unit with its id, which saves holding both. Its `added` is not this version's. */
export async function loadUnits(
  store: ObjectStore,
  version: Pick<Version, 'manifest'>,
  selection?: UnitSelection,
  inMemory: readonly Unit[] = [],
): Promise<Unit[]> {
  const alreadyLoaded = new Map(inMemory.map((unit) => [unit.id, unit]));
  const all: Unit[] = [];
  for await (const units of readUnits(store, version, selection))
    all.push(...units.map((unit) => alreadyLoaded.get(unit.id) ?? unit));
  return all;
}
