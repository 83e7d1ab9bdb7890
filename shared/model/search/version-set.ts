import { LRUCache } from 'lru-cache';
import pMap from 'p-map';
import { LimitExceeded } from '../../errors';
import type { ObjectStore } from '../../platform/store/object-store';
import type { Version } from '../repositories/repository';
import type { Unit, UnitType } from '../units/unit';
import { canHoldName, type Manifest, type ManifestSegment, readManifest, readSegment } from '../versions/manifest';

type Content = Pick<Version, 'manifest'>;

export interface Sieve {
  types: readonly UnitType[];
  /** False spares reading the segment. */
  canHold?(segment: ManifestSegment): boolean;
  keeps?(unit: Unit): boolean;
  /** Called with each segment's share. It may throw, to end a search that finds too much. */
  onFound?(units: readonly Unit[]): void;
}

/** What each version of a set holds. */
export class Found {
  constructor(private readonly byManifest: ReadonlyMap<string | undefined, readonly Unit[]>) {}

  in({ manifest }: Content): readonly Unit[] {
    return this.byManifest.get(manifest) ?? [];
  }

  /** Each unit once. */
  get units(): Unit[] {
    const byId = new Map<string, Unit>();
    for (const units of this.byManifest.values()) for (const unit of units) byId.set(unit.id, unit);
    return [...byId.values()];
  }
}

export function sieveOfNames(types: readonly UnitType[], names: Iterable<string>): Required<Omit<Sieve, 'onFound'>> {
  const wanted = new Set(names);
  const listed = [...wanted];
  return {
    types: listed.length > 0 ? types : [],
    canHold: (segment) => listed.some((name) => canHoldName(segment, name)),
    keeps: ({ name }) => wanted.has(name),
  };
}

const AT_ONCE = { concurrency: 16 };

/** Manifests never change, and each search needs those of all repositories. The size counts segments. */
const manifests = new LRUCache<string, Manifest>({
  maxSize: 50_000,
  sizeCalculation: ({ segments }) => segments.length + 1,
});

/** Versions that are searched together, so that what they share is read once. */
export class VersionSet {
  private readonly manifestIds: string[];

  /** `deadline` is in epoch milliseconds. */
  constructor(
    readonly store: ObjectStore,
    versions: readonly Content[],
    private readonly deadline = Number.POSITIVE_INFINITY,
  ) {
    this.manifestIds = [...new Set(versions.flatMap(({ manifest }) => manifest ?? []))];
  }

  only(versions: readonly Content[]): VersionSet {
    return new VersionSet(this.store, versions, this.deadline);
  }

  requireTime(): void {
    if (Date.now() <= this.deadline) return;
    throw new LimitExceeded(
      'The search has more to read than one request has time for. Give a narrower term, or begin a glob with some letters',
    );
  }

  async select({ types, canHold, keeps, onFound }: Sieve): Promise<Found> {
    if (types.length === 0) return new Found(new Map());
    const lists = await pMap(this.manifestIds, (id) => this.segmentsOf(id), AT_ONCE);
    const distinct = new Map(lists.flat().map((segment) => [segment.id, segment]));
    const relevant = [...distinct.values()].filter((one) => types.includes(one.type) && (canHold?.(one) ?? true));
    const shares = new Map<string, readonly Unit[]>();
    const sift = async (segment: ManifestSegment): Promise<void> => {
      const all = await readSegment(this.store, segment);
      this.requireTime();
      const units = keeps ? all.filter(keeps) : all;
      onFound?.(units);
      shares.set(segment.id, units);
    };
    await pMap(relevant, sift, AT_ONCE);
    const held = lists.map((segments) => segments.flatMap(({ id }) => shares.get(id) ?? []));
    return new Found(new Map(held.map((units, index) => [this.manifestIds[index], units])));
  }

  private async segmentsOf(id: string): Promise<ManifestSegment[]> {
    const manifest = manifests.get(id) ?? (await readManifest(this.store, id));
    manifests.set(id, manifest);
    return manifest.segments;
  }
}
