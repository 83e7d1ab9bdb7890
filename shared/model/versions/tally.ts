import type { Services } from '../../platform/services/services';
import type { ObjectStore } from '../../platform/store/object-store';
import { DAY, isoTime } from '../../time';
import { type Repository, repositoryKey, type Tally, type Version } from '../repositories/repository';
import { isRetracted } from '../units/types/erratum';
import type { Unit } from '../units/unit';
import { type ManifestSegment, readManifest, readSegment } from './manifest';
import { isSecurityErratum } from './new-errata';

/** An erratum is new on the day on which it joined, and on as many days after. */
const NEW_DAYS = 7;

/** Only the latest days can still count as new, so leaving the others out keeps a version's item small. */
export function sumTallies(tallies: readonly Tally[]): Tally {
  const byDay = new Map<string, number>();
  for (const { securityErrata } of tallies)
    for (const [day, count] of Object.entries(securityErrata)) byDay.set(day, (byDay.get(day) ?? 0) + count);
  const latest = [...byDay].sort(([a], [b]) => (a < b ? 1 : -1)).slice(0, NEW_DAYS + 1);
  return { bytes: tallies.reduce((sum, { bytes }) => sum + bytes, 0), securityErrata: Object.fromEntries(latest) };
}

export function tallyUnits(units: readonly Unit[]): Tally {
  const tally: Tally = { bytes: 0, securityErrata: {} };
  for (const unit of units) {
    for (const { size = 0 } of unit.files) tally.bytes += size;
    if (!isSecurityErratum(unit) || isRetracted(unit)) continue;
    const day = unit.added.slice(0, 10);
    tally.securityErrata[day] = (tally.securityErrata[day] ?? 0) + 1;
  }
  return sumTallies([tally]);
}

/** Reads the segment only if an earlier release listed it. */
export const tallySegment = async (store: ObjectStore, segment: ManifestSegment): Promise<Tally> =>
  segment.tally ?? tallyUnits(await readSegment(store, segment));

/** The first day, in UTC, whose errata are still new. */
export const newSince = (now: number): string => isoTime(now - NEW_DAYS * DAY).slice(0, 10);

export const countSince = ({ tally }: Version, firstDay: string): number =>
  Object.entries(tally?.securityErrata ?? {}).reduce((sum, [day, count]) => sum + (day >= firstDay ? count : 0), 0);

/** Undefined if it has not been measured. */
export const sizeOf = ({ manifest, tally }: Version): number | undefined => (manifest === undefined ? 0 : tally?.bytes);

/** Gives its tally to a head that an earlier release made. It needs no lease, since it follows from the manifest. */
export async function tallyHead({ store, table }: Services, { id, head }: Repository): Promise<void> {
  if (head.tally || head.manifest === undefined) return;
  const tallies: Tally[] = [];
  for (const segment of (await readManifest(store, head.manifest)).segments)
    tallies.push(await tallySegment(store, segment));
  await table.update(repositoryKey(id), {
    update: 'SET #head.#tally = :tally',
    condition: '#head.#manifest = :manifest',
    values: { ':tally': sumTallies(tallies), ':manifest': head.manifest },
  });
}
