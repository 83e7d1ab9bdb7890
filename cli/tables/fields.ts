import { formatBytes, formatValue } from '../output/records';
import type { Column } from '../output/table';

/** Any value of a reply, on one line. */
export function cellOf(value: unknown): string | number {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') return value;
  if (typeof value !== 'object') return formatValue(value);
  if (Array.isArray(value)) return value.map(formatValue).join(',');
  return Object.entries(value)
    .map(([key, inner]) => `${key}=${formatValue(inner)}`)
    .join(',');
}

/** A column for a field whose name is known only at run time, as those of `--fields` are. */
export function namedField(name: string, header = name): Column<object> {
  return { header, cell: (row) => cellOf(Object.hasOwn(row, name) ? Reflect.get(row, name) : undefined) };
}

export const field = <Row extends object>(name: keyof Row & string, header?: string): Column<Row> =>
  namedField(name, header);

export const sizeColumn: Column<{ size?: unknown }> = {
  header: 'size',
  right: true,
  cell: ({ size }) => (typeof size === 'number' ? formatBytes(size) : ''),
};
