import { type Member, presentMembers } from '../../model/releases/releases';
import type { Version } from '../../model/repositories/repository';
import { cvesOfUnit, isRetracted } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';
import { type Difference, diffVersions } from '../../model/versions/diff';
import { loadUnits } from '../../model/versions/manifest';
import type { Services } from '../../platform/services/services';

export interface ReleaseDifference extends Difference {
  repoId: string;
  cvesFixed: string[];
  cvesUnfixed: string[];
}

const EMPTY: Version = { number: 0, counts: {}, created: '' };

/** A retracted erratum fixes nothing. */
const cvesOf = (unit?: Unit): string[] => (unit?.type === 'erratum' && !isRetracted(unit) ? cvesOfUnit(unit) : []);

async function diffMember({ store }: Services, repoId: string, from: Version, to: Version) {
  const differences = await diffVersions(store, from, to);
  const hasErrata = differences.some(({ unit }) => unit.type === 'erratum');
  const cvesIn = async (version: Version): Promise<Set<string>> =>
    new Set((hasErrata ? await loadUnits(store, version, { types: ['erratum'] }) : []).flatMap(cvesOf));
  const [before, after] = [await cvesIn(from), await cvesIn(to)];
  return differences.map((difference): ReleaseDifference => {
    const { change, unit, previous } = difference;
    const [arriving, leaving] = change === 'removed' ? [undefined, unit] : [unit, previous];
    return {
      ...difference,
      repoId,
      cvesFixed: cvesOf(arriving).filter((cve) => !before.has(cve)),
      cvesUnfixed: cvesOf(leaving).filter((cve) => !after.has(cve)),
    };
  });
}

/** What a host would notice, by member. A member that only one side has counts as empty on the other. */
export async function diffReleases(
  services: Services,
  from: readonly Member[],
  to: readonly Member[],
): Promise<ReleaseDifference[]> {
  const versionsOf = async (members: readonly Member[]): Promise<Map<string, Version>> =>
    new Map((await presentMembers(services, members)).map(({ id, version }) => [id, version]));
  const [before, after] = await Promise.all([versionsOf(from), versionsOf(to)]);
  const differences: ReleaseDifference[][] = [];
  for (const id of [...new Set([...before.keys(), ...after.keys()])].sort())
    differences.push(await diffMember(services, id, before.get(id) ?? EMPTY, after.get(id) ?? EMPTY));
  return differences.flat();
}
