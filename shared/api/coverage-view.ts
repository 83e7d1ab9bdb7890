import { z } from 'zod';
import { evrText } from '../formats/rpm/version';
import { labelOf } from '../model/units/describe';
import { pulpTypeOf } from '../model/units/pulp-types';
import type { Nevra } from '../model/units/types/package';
import type { Coverage } from '../workflows/coverage/coverage';
import type { Standing } from '../workflows/coverage/standing';
import { erratumFields, erratumView } from './erratum-view';
import { MAX_PAGE_BYTES } from './paging';
import { strings, textOrNull } from './reply-fields';

/** The entries of all places' lists together. Each place gets an equal share, within the bounds below. */
const LISTED_ENTRIES = 8000;
const FEWEST_A_PLACE = 3;
const MOST_A_PLACE = 200;
const MAX_ERRATA_BYTES = 500_000;
const MAX_WARNING_LENGTH = 2000;

const placeFields = {
  repo_id: z.string(),
  group_id: textOrNull.describe('With channel and release, set for a member of a channel'),
  channel: textOrNull,
  release: textOrNull,
  version: z.number(),
  published: z.boolean().describe('Whether clients are served this version'),
};

export const coverageShape = z
  .strictObject({
    kind: z.enum(['package', 'erratum', 'cve', 'nothing']),
    errata: z.array(
      z.strictObject({
        ...erratumFields,
        retracted: z.boolean().describe('Whether a retraction has left none of its builds'),
        repo_id: textOrNull.describe('A repository whose newest version holds it'),
      }),
    ),
    places: z.array(
      z.strictObject({
        ...placeFields,
        status: z.enum(['holds', 'fixed', 'unfixed']),
        units: z
          .array(z.strictObject({ unit_id: z.string(), unit_type_id: z.string(), name: z.string(), label: z.string() }))
          .describe('The matching packages, newest first within a name, or the matching errata'),
        unit_count: z.number().describe('How many there are, also if the list is cut'),
        lacks: z.array(z.strictObject({ name: z.string(), arch: z.string(), has: z.string(), needs: z.string() })),
        lack_count: z.number(),
      }),
    ),
    undecided: z
      .array(z.strictObject({ ...placeFields, builds: strings.describe('Those for whose line no fix is known') }))
      .describe('The places that have the packages, and can be called neither fixed nor unfixed'),
    warnings: strings,
  })
  .meta({ id: 'Coverage' });

export type CoverageView = z.output<typeof coverageShape>;

/** Gives lists their share of a reply's bytes. */
class Room {
  constructor(private bytes: number) {}

  /** The views of the first items, as far as they fit. */
  fill<Item, View>(items: readonly Item[], viewOf: (item: Item) => View): View[] {
    const views: View[] = [];
    for (const item of items) {
      const view = viewOf(item);
      this.bytes -= Buffer.byteLength(JSON.stringify(view)) + 1;
      if (this.bytes < 0) break;
      views.push(view);
    }
    return views;
  }
}

const distinct = <T>(views: readonly T[]): T[] => [
  ...new Map(views.map((view) => [JSON.stringify(view), view])).values(),
];

const labelOfBuild = (build: Nevra): string => `${build.name}-${evrText(build)}.${build.arch}`;

const whereOf = ({ place: { repoId, channel, version, isPublished } }: Standing) => ({
  repo_id: repoId,
  group_id: channel?.groupId ?? null,
  channel: channel?.name ?? null,
  release: channel?.release ?? null,
  version,
  published: isPublished,
});

type PlaceView = CoverageView['places'][number];

function placeView(standing: Standing, status: PlaceView['status'], share: number): PlaceView {
  const { units } = standing;
  const lacks = distinct(
    standing.lacks.map(({ has, needs }) => ({
      name: has.name,
      arch: has.arch,
      has: evrText(has),
      needs: evrText(needs),
    })),
  );
  return {
    ...whereOf(standing),
    status,
    units: units
      .slice(0, share)
      .map((unit) => ({ unit_id: unit.id, unit_type_id: pulpTypeOf(unit), name: unit.name, label: labelOf(unit) })),
    unit_count: units.length,
    lacks: lacks.slice(0, share),
    lack_count: lacks.length,
  };
}

/** Cuts the lists to what a reply holds, and says so. The unfixed places are the last to go. */
export function coverageView({ kind, errata, standings, warnings }: Coverage): CoverageView {
  const share = Math.min(MOST_A_PLACE, Math.max(FEWEST_A_PLACE, Math.floor(LISTED_ENTRIES / standings.length)));
  const listedErrata = new Room(MAX_ERRATA_BYTES).fill(errata, (erratum) => ({
    ...erratumView(erratum),
    retracted: erratum.isRetracted,
    repo_id: erratum.repoId ?? null,
  }));
  const room = new Room(MAX_PAGE_BYTES - MAX_ERRATA_BYTES);
  const those = (wanted: Standing['status']) => standings.filter(({ status }) => status === wanted);
  const listed = (status: PlaceView['status']) => room.fill(those(status), (one) => placeView(one, status, share));
  const unfixed = listed('unfixed');
  const undecided = room.fill(those('undecided'), (standing) => ({
    ...whereOf(standing),
    builds: distinct(standing.undecided.map(labelOfBuild)).slice(0, share),
  }));
  const places = [...unfixed, ...listed('fixed'), ...listed('holds')];
  const shown = places.length + undecided.length;
  const isCut = places.some((place) => Math.max(place.unit_count, place.lack_count) > share);
  const cuts = [
    shown < standings.length && `Only ${shown} of ${standings.length} places are listed, the unfixed ones first`,
    listedErrata.length < errata.length &&
      `Only ${listedErrata.length} of ${errata.length} errata are listed, though all were judged`,
    (isCut || undecided.some(({ builds }) => builds.length === share)) &&
      `At most ${share} packages or errata are listed for each place`,
  ].filter((cut) => cut !== false);
  const all = [...warnings.map((warning) => warning.slice(0, MAX_WARNING_LENGTH)), ...cuts];
  return { kind, errata: listedErrata, places, undecided, warnings: all };
}
