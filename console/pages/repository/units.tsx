import { keepPreviousData, useQuery } from '@tanstack/preact-query';
import type { ComponentChildren } from 'preact';
import type { BodyOf } from '../../../client';
import { Dialog } from '../../components/dialog';
import { Empty, Loaded } from '../../components/states';
import { type Column, PAGE_ROWS, Pager, Table, usePage } from '../../components/table';
import { READ_ONCE } from '../../data/queries';
import type { Repository } from '../../data/repository';
import { api } from '../../data/session';
import { setParams } from '../../navigation';

const SEARCH = 'repositories/:repoId/search/units/';

export type Criteria = NonNullable<BodyOf<'POST', typeof SEARCH>['criteria']>;

/** The API types a unit's fields only as a record, so each caller names those that it asks for. */
export type Unit<Fields> = Fields & { unitId: string; unitType: string; joined: string };

function useUnits<Fields>({ id: repoId, created, version }: Repository, criteria: Criteria, keepsEarlier: boolean) {
  return useQuery({
    queryKey: ['units', repoId, created, version, criteria],
    async queryFn({ signal }) {
      const found = await api.list(SEARCH, { params: { repoId }, body: { version, criteria }, signal });
      return found.map(
        (unit): Unit<Fields> => ({
          ...(unit.metadata as Fields),
          unitId: unit.unit_id,
          unitType: unit.unit_type_id,
          joined: unit.created,
        }),
      );
    },
    placeholderData: keepsEarlier ? keepPreviousData : undefined,
    ...READ_ONCE,
  });
}

/** A pattern that matches this text anywhere, in any letter case. `*` and `?` are as in a glob. */
export const patternOf = (text: string): string =>
  `(?i)${text
    .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
    .replaceAll('?', '.')
    .replaceAll('*', '.*')}`;

export const containing = (text: string, ...fields: string[]): Record<string, unknown> =>
  text === '' ? {} : { $or: fields.map((field) => ({ [field]: { $regex: patternOf(text) } })) };

interface UnitTableProps<Fields> {
  repository: Repository;
  criteria: Criteria;
  /** In the plural, such as "packages". */
  what: string;
  columns: readonly Column<Unit<Fields>>[];
  isFiltered: boolean;
  /** How many there are without a filter. */
  total?: number;
}

/** The server searches, and sends a page at a time. */
export function UnitTable<Fields>({ repository, criteria, what, columns, isFiltered, total }: UnitTableProps<Fields>) {
  const page = usePage();
  const query = useUnits<Fields>(repository, { ...criteria, skip: (page - 1) * PAGE_ROWS, limit: PAGE_ROWS + 1 }, true);
  const nothing =
    page > 1 ? `There are no more ${what}` : isFiltered ? `No ${what} match` : `${repository.id} has no ${what}`;
  return (
    <Loaded query={query} what={`the ${what}`}>
      {(units) => (
        <>
          {units.length === 0 ? (
            <Empty title={query.isPlaceholderData ? 'Searching…' : nothing} />
          ) : (
            <Table
              label={what}
              columns={columns}
              rows={units.slice(0, PAGE_ROWS)}
              keyOf={({ unitId }) => unitId}
              isStale={query.isPlaceholderData}
            />
          )}
          <Pager
            page={page}
            shown={Math.min(PAGE_ROWS, units.length)}
            hasMore={units.length > PAGE_ROWS}
            total={isFiltered ? undefined : total}
          />
        </>
      )}
    </Loaded>
  );
}

interface UnitDialogProps<Fields> {
  repository: Repository;
  title: string;
  criteria: Criteria;
  children(unit: Unit<Fields>): ComponentChildren;
}

/** The details of the unit that the URL's `name` and `unit` stand for. */
export function UnitDialog<Fields>({ repository, title, criteria, children }: UnitDialogProps<Fields>) {
  const query = useUnits<Fields>(repository, { ...criteria, limit: 1 }, false);
  return (
    <Dialog title={title} wide onClose={() => setParams({ name: '', unit: '' })}>
      <Loaded query={query} what="the details">
        {([unit]) =>
          unit ? (
            children(unit)
          ) : (
            <Empty title={`Version ${repository.version} of ${repository.id} does not hold this`} />
          )
        }
      </Loaded>
    </Dialog>
  );
}

/** A list that opens on request. Nothing is shown for an empty one. */
export function Folded({ title, items, open }: { title: string; items: readonly ComponentChildren[]; open?: boolean }) {
  if (items.length === 0) return null;
  return (
    <details open={open}>
      <summary>
        {title} <span class="count">{items.length}</span>
      </summary>
      <ul class="entries">
        {items.map((item, index) => (
          <li key={index}>{item}</li>
        ))}
      </ul>
    </details>
  );
}
