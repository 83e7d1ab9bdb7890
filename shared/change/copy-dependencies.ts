import { readFileList } from '../repodata/package-lists';
import { streamOf } from '../search/module-index';
import { type Solvable, solveClosure } from '../solve/closure';
import { RelationPool } from '../solve/relation-pool';
import type { ObjectStore } from '../store/object-store';
import { readTexts } from '../units/packs';
import { nevraOf } from '../units/types/package';
import type { Unit } from '../units/unit';
import { escapeXml } from '../xml/text';
import type { CopySources } from './copy-sources';
import type { Unmet } from './outcome';

export interface ClosureRequest {
  requested: Unit[];
  /** The module documents that are being copied. */
  modules: Unit[];
  destination: Unit[];
  conservative: boolean;
  weak: boolean;
}

/** The requested packages with all that they need from the sources. */
export async function withDependencies(
  store: ObjectStore,
  sources: CopySources,
  request: ClosureRequest,
): Promise<{ packages: Unit[]; unmet: Unmet[] }> {
  const { requested, modules, destination, conservative, weak } = request;
  const binaries = sources.packages.filter(({ type }) => type === 'rpm');
  const units = new Map([...destination, ...binaries, ...requested].map((unit) => [unit.id, unit]));
  const solvables = await readSolvables(store, units.values(), sources);
  const solvablesOf = (list: Unit[]): Solvable[] => list.flatMap(({ id }) => solvables.get(id) ?? []);
  const { packages, unmet } = await solveClosure({
    requested: solvablesOf(requested),
    available: solvablesOf(binaries),
    destination: solvablesOf(destination),
    conservative,
    weak,
    activeStreams: activeStreams(sources, modules),
    findFiles: (paths) =>
      findFiles(
        store,
        [...units.values()].filter(({ type }) => type === 'rpm'),
        paths,
      ),
  });
  return { packages: packages.flatMap(({ id }) => units.get(id) ?? []), unmet };
}

async function readSolvables(
  store: ObjectStore,
  units: Iterable<Unit>,
  sources: CopySources,
): Promise<Map<string, Solvable>> {
  const pool = new RelationPool();
  const pending: [Unit, ReturnType<RelationPool['add']>][] = [];
  for await (const texts of readTexts(store, units, 'primary')) {
    for (const { unit, text } of texts) pending.push([unit, pool.add(text.toString())]);
  }
  const solvables = new Map<string, Solvable>();
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [unit, relations] = next;
    const streams = sources.modulesOf(unit).map(streamOf);
    solvables.set(unit.id, {
      id: unit.id,
      ...nevraOf(unit),
      ...relations(),
      streams: streams.length > 0 ? streams : undefined,
    });
  }
  return solvables;
}

/** A stream that is being copied displaces its module's default. */
function activeStreams(sources: CopySources, copied: Unit[]): Set<string> {
  const defaults = [...sources.defaultStreams].filter(
    (stream) => !copied.some(({ name }) => stream.startsWith(`${name}:`)),
  );
  return new Set([...copied.map(streamOf), ...defaults]);
}

const FEW_PATHS = 16;

async function findFiles(
  store: ObjectStore,
  packages: Unit[],
  paths: ReadonlySet<string>,
): Promise<Map<string, string[]>> {
  const holders = new Map<string, string[]>();
  // Searching the bytes spares parsing nearly every list, but only for paths that XML can spell in just one way.
  const arePlain =
    paths.size <= FEW_PATHS && [...paths].every((path) => escapeXml(path) === path && /^[ -~]+$/.test(path));
  const needles = arePlain ? [...paths].map((path) => Buffer.from(`${path}<`)) : undefined;
  for await (const texts of readTexts(store, packages, 'filelists')) {
    for (const { unit, text } of texts) {
      if (needles && !needles.some((needle) => text.includes(needle))) continue;
      for (const path of readFileList(text.toString())) {
        if (paths.has(path)) holders.set(path, [...(holders.get(path) ?? []), unit.id]);
      }
    }
  }
  return holders;
}
