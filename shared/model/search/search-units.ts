import { PithError } from '../../errors';
import { DESCRIPTIONS } from '../units/describe';
import { compareUnits } from '../units/order';
import type { Document } from '../units/types/description';
import { UNIT_TYPES, type Unit, type UnitType } from '../units/unit';
import { readUnits } from '../versions/manifest';
import { type Criteria, checkFields, compareBy, compileFilter, sortValuesOf } from './criteria';
import type { DateFields } from './date-fields';
import { fieldNames, type Holder, visitDocuments } from './documents';

export interface UnitCriteria extends Criteria {
  /** All types when absent. */
  types?: UnitType[];
  /** A filter on `unit_id`, and on `created` and `updated`, which both mean when the unit joined the repository. */
  associationFilters?: object;
  /** Allows fields that only other types have, for a client that sends one filter to each type in turn. */
  anyTypesFields?: boolean;
}

const VERSION_FIELDS = ['epoch', 'version', 'release'];
const ASSOCIATION_FIELDS = ['created', 'updated', 'unit_id'];
/** An erratum that has never been updated last changed when it was issued. */
const ERRATUM_DATES: DateFields = new Map([
  ['issued', ['issued']],
  ['updated', ['updated', 'issued']],
]);
const ASSOCIATION_DATES: DateFields = new Map(['created', 'updated'].map((field) => [field, [field]]));

const topLevel = (field: string): string => field.split('.')[0] ?? field;

/** Throws if the criteria are malformed or name a field that none of the types has. */
export function compileCriteria({
  types = [...UNIT_TYPES],
  filters = {},
  associationFilters,
  sort = [],
  fields = [],
  anyTypesFields,
}: UnitCriteria) {
  if (types.length === 0) throw new PithError('The criteria name no type of unit');
  const filter = compileFilter(filters, { versionFields: VERSION_FIELDS, dateFields: ERRATUM_DATES });
  const association = associationFilters && compileFilter(associationFilters, { dateFields: ASSOCIATION_DATES });
  const named = [...filter.fields, ...sort.map(([field]) => topLevel(field))];
  const deciding = [...new Set(named.flatMap((field) => ERRATUM_DATES.get(field) ?? field))];
  checkFields(
    [...deciding, ...fields],
    [...new Set((anyTypesFields ? UNIT_TYPES : types).flatMap((type) => fieldNames(type)))],
    types.length === 1 ? `${types[0]} units` : 'these units',
  );
  checkFields(association?.fields ?? [], ASSOCIATION_FIELDS, 'associations');
  return { types, filter, association, deciding };
}

export interface Match {
  unit: Unit;
  sortValues: Document;
}

/**
 * The units that match, in no order. `among` narrows the search to units of these names. With `enough`, it may leave
 * out those of a type that come after so many others by name.
 */
export async function matchUnits(
  holder: Holder,
  criteria: UnitCriteria,
  among?: string[],
  enough?: number,
): Promise<Match[]> {
  const { types, filter, association, deciding } = compileCriteria(criteria);
  const { sort = [] } = criteria;
  const sortFields = sort.map(([field]) => topLevel(field));
  const matches: Match[] = [];
  const sift = (units: readonly Unit[]): Promise<void> =>
    visitDocuments(holder, units, deciding, (unit, document) => {
      if (filter.test(document)) matches.push({ unit, sortValues: sortValuesOf(document, sortFields, ERRATUM_DATES) });
    });
  for (const type of types) {
    const { nameField, fields } = DESCRIPTIONS[type];
    const names = among ?? (nameField === undefined ? undefined : filter.equalities(nameField));
    // Units' text is not stored by name, so it is read for all of them together.
    const mayStop = enough !== undefined && deciding.every((field) => Object.hasOwn(fields, field));
    const candidates: Unit[] = [];
    for await (const units of readUnits(holder.store, holder, { types: [type], names })) {
      candidates.push(
        ...units.filter(({ added, id }) => association?.test({ created: added, updated: added, unit_id: id }) ?? true),
      );
      if (!mayStop) continue;
      await sift(candidates.splice(0));
      // The next segment may have older builds of this one's last name.
      const last = units.at(-1)?.name ?? '';
      if (
        matches.length >= enough &&
        matches.filter(({ unit }) => unit.type === type && unit.name < last).length >= enough
      )
        break;
    }
    await sift(candidates);
  }
  return matches;
}

/** Sorts the matches, and applies `skip` and `limit`. */
export function inOrder<T extends Match>(matches: T[], { sort = [], skip = 0, limit }: Criteria): T[] {
  const compare = compareBy(sort, VERSION_FIELDS);
  matches.sort((a, b) => compare(a.sortValues, b.sortValues) || compareUnits(a.unit, b.unit));
  return matches.slice(skip, limit === undefined ? undefined : skip + limit);
}

/** The units that match, in order, after `skip` and `limit`. */
export async function searchUnits(holder: Holder, criteria: UnitCriteria): Promise<Unit[]> {
  const { sort = [], skip = 0, limit } = criteria;
  const enough = sort.length === 0 && limit !== undefined ? skip + limit : undefined;
  return inOrder(await matchUnits(holder, criteria, undefined, enough), criteria).map(({ unit }) => unit);
}
