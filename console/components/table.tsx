import type { ComponentChildren } from 'preact';
import { Link } from 'wouter-preact';
import { formatCount } from '../format';
import { here, setParams, useParam } from '../navigation';

export interface Column<Row> {
  header: string;
  cell(row: Row): ComponentChildren;
  /** `actions` has no visible header. `text` takes the room that is left, and a whole line on a narrow screen. */
  kind?: 'number' | 'actions' | 'text';
  /** Makes the column sortable. `key` stands in the URL, and rows without a value come last. */
  sort?: { key: string; by(row: Row): string | number | null | undefined; descendsFirst?: boolean };
}

interface TableProps<Row> {
  label: string;
  columns: readonly Column<Row>[];
  rows: readonly Row[];
  keyOf(row: Row, index: number): string | number;
  /** A column's key, after a minus if it descends. */
  order?: string;
  /** The rows are those of an earlier search. */
  isStale?: boolean;
}

const collator = new Intl.Collator('en', { numeric: true });

export function sorted<Row>(rows: readonly Row[], columns: readonly Column<Row>[], order: string): readonly Row[] {
  const by = columns.find(({ sort }) => sort?.key === order.replace(/^-/, ''))?.sort?.by;
  if (!by) return rows;
  const sign = order.startsWith('-') ? -1 : 1;
  return rows.toSorted((first, second) => {
    const [a = null, b = null] = [by(first), by(second)];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return sign * (typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(String(a), String(b)));
  });
}

function Heading<Row>({ column: { header, kind, sort }, order }: { column: Column<Row>; order?: string }) {
  if (!sort) {
    return (
      <th scope="col" class={kind}>
        <span class={kind === 'actions' ? 'unseen' : undefined}>{header}</span>
      </th>
    );
  }
  const [up, down] = [sort.key, `-${sort.key}`];
  const direction = order === up ? 'ascending' : order === down ? 'descending' : undefined;
  const next = direction === 'ascending' || (!direction && sort.descendsFirst) ? down : up;
  return (
    <th scope="col" class={`sortable ${kind ?? ''}`} aria-sort={direction}>
      <button type="button" onClick={() => setParams({ sort: next, page: '' }, true)}>
        {header}
      </button>
    </th>
  );
}

export const Table = <Row,>({ label, columns, rows, keyOf, order, isStale }: TableProps<Row>) => (
  <div class="table card" aria-busy={isStale}>
    <table aria-label={label}>
      <thead>
        <tr>
          {columns.map((column) => (
            <Heading key={column.header} column={column} order={order} />
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={keyOf(row, index)}>
            {columns.map(({ header, kind, cell }) => (
              <td key={header} class={kind} data-label={header}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  </div>
);

export const PAGE_ROWS = 50;

/** Counts from 1. */
export function usePage(param = 'page'): number {
  const given = useParam(param);
  return /^[1-9]\d{0,5}$/.test(given) ? Number(given) : 1;
}

interface PagerProps {
  page: number;
  shown: number;
  hasMore: boolean;
  total?: number;
  size?: number;
  param?: string;
}

/** The pager follows its table. */
function showTop({ target }: MouseEvent): void {
  const table = (target as Element).closest('.pager')?.previousElementSibling;
  if (table && table.getBoundingClientRect().top < 0) table.scrollIntoView();
}

export function Pager({ page, shown, hasMore, total, size = PAGE_ROWS, param = 'page' }: PagerProps) {
  if (page === 1 && !hasMore) return null;
  const before = (page - 1) * size;
  return (
    <div class="row pager">
      <span class="muted">
        {shown > 0 && `${formatCount(before + 1)} to ${formatCount(before + shown)}`}
        {shown > 0 && total !== undefined && ` of ${formatCount(total)}`}
      </span>
      {page > 1 && (
        <Link class="button" onClick={showTop} href={here({ [param]: page === 2 ? '' : page - 1 })}>
          Previous
        </Link>
      )}
      {hasMore && (
        <Link class="button" onClick={showTop} href={here({ [param]: page + 1 })}>
          Next
        </Link>
      )}
    </div>
  );
}

/** For rows that are all in the browser. */
export function PagedTable<Row>({
  rows,
  size = PAGE_ROWS,
  param,
  ...table
}: TableProps<Row> & Pick<PagerProps, 'size' | 'param'>) {
  const page = Math.min(usePage(param), Math.max(1, Math.ceil(rows.length / size)));
  const shown = rows.slice((page - 1) * size, page * size);
  return (
    <>
      <Table {...table} rows={shown} />
      <Pager
        page={page}
        shown={shown.length}
        hasMore={page * size < rows.length}
        total={rows.length}
        size={size}
        param={param}
      />
    </>
  );
}
