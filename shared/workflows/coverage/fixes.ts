import { groupBy } from '../../collections';
import { type ErratumPackage, readNamedBuilds } from '../../formats/repodata/updateinfo';
import { streamName } from '../../formats/solve/module-builds';
import type { VersionSet } from '../../model/search/version-set';
import { readTexts } from '../../model/units/packs';
import { isRetracted } from '../../model/units/types/erratum';
import type { Nevra } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import { epochOfFix } from '../advice/epochs';
import { type Build, distributionOf, type Lines } from './lines';
import { retractionsAmong } from './retractions';

/** An entry of an erratum's package list. */
export interface NamedBuild {
  erratum: Unit;
  entry: ErratumPackage;
  stream?: string;
}

export interface Fix extends Build {
  erratum: Unit;
  /** False if the erratum gives none, or 0 for every package as some vendors' do, and no place has that build. */
  isEpochSure: boolean;
}

async function readEntries(versions: VersionSet, errata: readonly Unit[]): Promise<NamedBuild[]> {
  const named: NamedBuild[] = [];
  for await (const texts of readTexts(versions.store, errata, 'updateinfo')) {
    versions.requireTime();
    for (const { unit: erratum, text } of texts) {
      for (const { module, packages } of readNamedBuilds(text.toString()))
        for (const entry of packages) named.push({ erratum, entry, stream: module && streamName(module) });
    }
  }
  return named;
}

/** A retracted erratum fixes nothing, on any architecture. */
export async function readNamed(versions: VersionSet, errata: readonly Unit[]): Promise<NamedBuild[]> {
  const keyOf = ({ erratum, entry }: NamedBuild): string =>
    JSON.stringify([erratum.name, entry.name, entry.version, entry.release]);
  const retracted = new Set((await readEntries(versions, retractionsAmong(errata))).map(keyOf));
  const standing = errata.filter((erratum) => !isRetracted(erratum));
  return (await readEntries(versions, standing)).filter((build) => !retracted.has(keyOf(build)));
}

/** The ids of those of which a retraction has left nothing. */
export function retractedIds(errata: readonly Unit[], named: readonly NamedBuild[]): Set<string> {
  const withFixes = new Set(named.map(({ erratum }) => erratum.name));
  return new Set(retractionsAmong(errata).flatMap(({ name }) => (withFixes.has(name) ? [] : name)));
}

/** By package name, for the names that are held. `held` are the builds of all places, which tell the epochs. */
export function fixesOf(named: readonly NamedBuild[], held: readonly Nevra[], lines: Lines): Map<string, Fix[]> {
  const names = new Set(held.map(({ name }) => name));
  const keyOf = ({ name, release }: Pick<Nevra, 'name' | 'release'>): string => `${name} ${distributionOf(release)}`;
  const namesakes = groupBy(held, keyOf);
  const withEpochs = new Set(named.flatMap(({ erratum, entry }) => (Number(entry.epoch) > 0 ? erratum : [])));
  const fixes = named.flatMap(({ erratum, entry, stream }) => {
    if (!names.has(entry.name)) return [];
    const known = namesakes.get(keyOf(entry)) ?? [];
    const isEpochSure =
      (Boolean(entry.epoch) && withEpochs.has(erratum)) ||
      known.some((one) => one.version === entry.version && one.release === entry.release);
    return lines
      .ofNamed({ ...entry, epoch: epochOfFix(entry, known) }, stream)
      .map((build): Fix => ({ ...build, erratum, isEpochSure }));
  });
  return groupBy(fixes, ({ name }) => name);
}
