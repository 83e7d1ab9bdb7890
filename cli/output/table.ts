import stringWidth from 'string-width';
import { DAY, HOUR, MINUTE } from '../../shared/time';
import { oneLine, printable } from './printable';

export interface Column<Row> {
  header: string;
  cell(row: Row): string | number;
  /** A column of numbers is aligned right without this. */
  right?: boolean;
}

const GAP = '  ';
/** Stands in an empty cell, so that the cells after it keep their places for `awk`. */
const NOTHING = '-';
const ELLIPSIS = '…';
/** No column is squeezed below this. */
const NARROWEST = 24;
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/;
const SPANS = [
  ['d', 2 * DAY, DAY],
  ['h', 2 * HOUR, HOUR],
  ['m', MINUTE, MINUTE],
] as const;

const isAscii = (text: string): boolean => /^[ -~]*$/.test(text);

/** How many cells of a terminal a text fills. */
const widthOf = (text: string): number => (isAscii(text) ? text.length : stringWidth(text));

function cut(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  if (isAscii(text)) return text.slice(0, width - 1) + ELLIPSIS;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return kept + ELLIPSIS;
}

/** A time becomes its distance from now, such as `3h ago`. */
function briefly(cell: string): string {
  if (!ISO_TIME.test(cell)) return cell;
  const ahead = Date.parse(cell) - Date.now();
  const [unit, , size] = SPANS.find(([, from]) => Math.abs(ahead) >= from) ?? ['s', 0, 1000];
  const span = `${Math.floor(Math.abs(ahead) / size)}${unit}`;
  return ahead > 0 ? `in ${span}` : `${span} ago`;
}

/** A column's texts, its header first. */
interface Cells {
  cells: string[];
  right: boolean;
}

const naturalWidth = ({ cells }: Cells): number => cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
const total = (widths: readonly number[]): number =>
  widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);

/** The widths of as many columns as fit into `room`, once the widest texts are narrowed. Ids and numbers stay whole. */
function fitted(columns: readonly Cells[], room: number): number[] {
  const natural = columns.map(naturalWidth);
  const cappedAt = (cap: number, count: number): number[] =>
    natural
      .slice(0, count)
      .map((width, index) => (index === 0 || columns[index]?.right ? width : Math.min(width, cap)));
  let [count, cap] = [columns.length, Math.max(room, NARROWEST)];
  while (count > 1 && total(cappedAt(NARROWEST, count)) > room) count--;
  while (cap > NARROWEST && total(cappedAt(cap, count)) > room) cap--;
  return cappedAt(cap, count);
}

function aligned(columns: readonly Cells[], widths: readonly number[], line: number): string {
  const padded = widths.map((width, index) => {
    const text = cut(columns[index]?.cells[line] ?? '', width);
    const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
    return columns[index]?.right ? padding + text : text + padding;
  });
  return padded.join(GAP).trimEnd();
}

/** A row's values that had no room and say something, each after its column's name, on as few indented lines as fit. */
function below(columns: readonly Cells[], line: number, room: number): string[] {
  const lines: string[] = [];
  for (const { cells } of columns.filter(({ cells }) => cells[line] !== NOTHING && cells[line] !== '0')) {
    const entry = `${GAP}${cells[0]?.toLowerCase()}: ${cells[line]}`;
    const last = lines.at(-1);
    if (last !== undefined && widthOf(last + entry) <= room) lines[lines.length - 1] = last + entry;
    else lines.push(entry);
  }
  return lines;
}

/**
 * A header, and one line for each row. Given `room`, no line is wider: times are shortened, then long texts are cut,
 * and the columns that still do not fit go below their row.
 */
export function tableLines<Row>(columns: readonly Column<Row>[], rows: readonly Row[], room?: number): string[] {
  const whole = columns.map((column, index): Cells => {
    const values = rows.map((row) => column.cell(row));
    const isNumeric = index > 0 && values.some((value) => typeof value === 'number');
    const cells = [column.header.toUpperCase(), ...values].map(
      (value) => printable(oneLine(String(value).trim())) || NOTHING,
    );
    return { cells, right: column.right ?? isNumeric };
  });
  const lines = Array.from({ length: rows.length + 1 }, (_, line) => line);
  const natural = whole.map(naturalWidth);
  if (room === undefined || total(natural) <= room) return lines.map((line) => aligned(whole, natural, line));
  const brief = whole.map(({ cells, right }) => ({ cells: cells.map(briefly), right }));
  const widths = fitted(brief, room);
  return lines
    .flatMap((line) => [
      aligned(brief, widths, line),
      ...(line > 0 ? below(brief.slice(widths.length), line, room) : []),
    ])
    .map((text) => cut(text, room));
}
