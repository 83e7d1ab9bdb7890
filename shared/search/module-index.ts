import { parseModuleDocument } from '../repodata/modules';
import type { Version } from '../repositories/repository';
import type { ObjectStore } from '../store/object-store';
import { readTexts } from '../units/packs';
import type { Unit } from '../units/unit';
import { loadUnits } from '../versions/manifest';

export interface ModuleIndex {
  /** Every module document, defaults included. */
  units: Unit[];
  /** The module builds that name each NEVRA. */
  byArtifact: Map<string, Unit[]>;
}

export const streamOf = (module: Unit): string => `${module.name}:${module.fields.stream}`;

export async function readModuleIndex(
  store: ObjectStore,
  ...versions: Pick<Version, 'manifest'>[]
): Promise<ModuleIndex> {
  const loaded = (
    await Promise.all(versions.map((version) => loadUnits(store, version, { types: ['module'] })))
  ).flat();
  const units = [...new Map(loaded.map((unit) => [unit.id, unit])).values()];
  const byArtifact = new Map<string, Unit[]>();
  for await (const texts of readTexts(store, units, 'modules')) {
    for (const { unit, text } of texts) {
      for (const artifact of parseModuleDocument(text.toString(), unit.name).artifacts) {
        byArtifact.set(artifact, [...(byArtifact.get(artifact) ?? []), unit]);
      }
    }
  }
  return { units, byArtifact };
}
