import { groupBy } from '../../collections';
import { readNamedBuilds } from '../../formats/repodata/updateinfo';
import { nevra } from '../../formats/rpm/version';
import type { Version } from '../../model/repositories/repository';
import { readTexts } from '../../model/units/packs';
import { isRetracted } from '../../model/units/types/erratum';
import { type Nevra, nevraOf } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import { loadUnits, readUnits } from '../../model/versions/manifest';
import type { ObjectStore } from '../../platform/store/object-store';
import { epochOfFix } from './epochs';
import type { HostStreams } from './streams';

export type Content = Pick<Version, 'manifest'>;

/** A build that errata name. `errata` has only those that concern the host's module streams. */
export interface Fix extends Nevra {
  errata: Set<Unit>;
}

/** What the repositories have for a host. Both maps are by package name, and hold only names that it has installed. */
export interface Offered {
  builds: Map<string, Nevra[]>;
  fixes: Map<string, Fix[]>;
  errataCount: number;
}

async function readBuilds(store: ObjectStore, contents: readonly Content[], names: ReadonlySet<string>) {
  const builds: Nevra[] = [];
  for (const content of contents) {
    for await (const units of readUnits(store, content, { types: ['rpm'], names })) builds.push(...units.map(nevraOf));
  }
  return groupBy(builds, ({ name }) => name);
}

export async function readOffered(
  store: ObjectStore,
  contents: readonly Content[],
  names: ReadonlySet<string>,
  streams: HostStreams,
): Promise<Offered> {
  const [builds, ...lists] = await Promise.all([
    readBuilds(store, contents, names),
    ...contents.map((content) => loadUnits(store, content, { types: ['erratum'] })),
  ]);
  const errata = new Map(lists.flat().map((unit) => [unit.id, unit]));
  const fixes = new Map<string, Fix>();
  for await (const texts of readTexts(store, errata.values(), 'updateinfo')) {
    for (const { unit, text } of texts) {
      for (const { module, packages } of readNamedBuilds(text.toString())) {
        for (const entry of packages.filter(({ name }) => names.has(name))) {
          const build = { ...entry, epoch: epochOfFix(entry, builds.get(entry.name) ?? []) };
          // As parsed, the strings are views that would keep each erratum's XML in memory.
          const fix = fixes.get(nevra(build)) ?? { ...structuredClone(build), errata: new Set<Unit>() };
          fixes.set(nevra(fix), fix);
          if (!isRetracted(unit) && streams.concerns(module)) fix.errata.add(unit);
        }
      }
    }
  }
  return { builds, fixes: groupBy(fixes.values(), ({ name }) => name), errataCount: errata.size };
}
