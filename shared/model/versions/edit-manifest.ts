import pMap from 'p-map';
import { compareText, groupBy } from '../../collections';
import type { ObjectStore } from '../../platform/store/object-store';
import { ownedId } from '../../platform/store/owned-ids';
import { encodeRecord } from '../../platform/store/records';
import type { Version } from '../repositories/repository';
import { UNIT_TYPES, type Unit, type UnitType } from '../units/unit';
import { type Manifest, type ManifestSegment, manifestKey, readManifest, readSegment, sortKey } from './manifest';
import { sumTallies, tallySegment, tallyUnits } from './tally';

export type UnitRef = Pick<Unit, 'type' | 'name' | 'id'>;

export interface ManifestEdit {
  /** Each replaces an entry with its id, and wins over a removal. */
  put: readonly Unit[];
  remove: readonly UnitRef[];
}

/** A segment ends after a unit whose id says so, about one in 512. So an edit moves no boundary but its own. */
const endsSegment = (key: string): boolean => Number.parseInt(key.slice(-3), 16) % 512 === 0;

/** Writes the manifest that an edit leads to, reading and writing only the segments that it touches. */
export async function editManifest(
  store: ObjectStore,
  taskId: string,
  version: Pick<Version, 'manifest'>,
  edit: ManifestEdit,
): Promise<Pick<Version, 'manifest' | 'counts' | 'tally'>> {
  const write = async (value: Manifest | readonly Unit[]): Promise<string> => {
    const bytes = await encodeRecord(value);
    const id = ownedId(taskId, bytes);
    await store.put(manifestKey(id), bytes);
    return id;
  };
  const held = groupBy((await readManifest(store, version.manifest)).segments, (segment) => segment.type);
  const puts = groupBy(edit.put, (unit) => unit.type);
  const removals = groupBy(edit.remove, (unit) => unit.type);
  const pieces: Piece[] = [];
  for (const type of UNIT_TYPES) {
    const changes = new Map<string, Unit | undefined>();
    for (const unit of removals.get(type) ?? []) changes.set(sortKey(unit), undefined);
    for (const unit of puts.get(type) ?? []) changes.set(sortKey(unit), unit);
    pieces.push(...(await applyChanges(store, held.get(type) ?? [], changes)));
  }
  const segments = await pMap(
    pieces,
    async (piece): Promise<Required<ManifestSegment>> =>
      'units' in piece
        ? { ...piece.bounds, id: await write(piece.units), tally: tallyUnits(piece.units) }
        : { ...piece, tally: await tallySegment(store, piece) },
    { concurrency: 16 },
  );
  const counts: Partial<Record<UnitType, number>> = {};
  for (const { type, count } of segments) counts[type] = (counts[type] ?? 0) + count;
  const manifest = segments.length > 0 ? await write({ segments }) : undefined;
  return { manifest, counts, tally: sumTallies(segments.map(({ tally }) => tally)) };
}

type Piece = ManifestSegment | { bounds: Omit<ManifestSegment, 'id'>; units: Unit[] };

async function applyChanges(
  store: ObjectStore,
  segments: readonly ManifestSegment[],
  changes: ReadonlyMap<string, Unit | undefined>,
): Promise<Piece[]> {
  const changedKeys = [...changes.keys()].sort();
  const pieces: Piece[] = [];
  let open: Unit[] = [];
  const close = (): void => {
    const [first, last] = [open[0], open.at(-1)];
    if (!first || !last) return;
    const bounds = { type: first.type, first: sortKey(first), last: sortKey(last), count: open.length };
    pieces.push({ bounds, units: open });
    open = [];
  };
  const rewrite = (units: readonly Unit[], keys: readonly string[]): void => {
    const merged = new Map<string, Unit | undefined>(units.map((unit) => [sortKey(unit), unit]));
    for (const key of keys) merged.set(key, changes.get(key));
    for (const [key, unit] of [...merged].sort(([a], [b]) => compareText(a, b))) {
      if (unit && open.push(unit) && endsSegment(key)) close();
    }
  };
  let next = 0;
  const shares = segments.map((segment) => {
    const start = next;
    // Only the last segment can lack a boundary, and then it takes all that follows.
    while (next < changedKeys.length && ((changedKeys[next] ?? '') <= segment.last || !endsSegment(segment.last)))
      next++;
    return { segment, keys: changedKeys.slice(start, next) };
  });
  const touched = await pMap(
    shares,
    ({ segment, keys }) => (keys.length > 0 ? readSegment(store, segment) : undefined),
    {
      concurrency: 16,
    },
  );
  for (const [index, { segment, keys }] of shares.entries()) {
    if (keys.length === 0 && open.length === 0) pieces.push(segment);
    else rewrite(touched[index] ?? (await readSegment(store, segment)), keys);
  }
  rewrite([], changedKeys.slice(next));
  close();
  return pieces;
}
