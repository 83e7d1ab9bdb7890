import stringWidth from 'string-width';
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
const NARROWEST = 12;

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

/** Narrows the widest columns, down to their `least`, until all fit into `room`. */
function squeezed(widths: number[], least: number[], room: number): number[] {
  const cappedAt = (cap: number) => widths.map((width, index) => Math.min(width, Math.max(cap, least[index] ?? 0)));
  const total = (some: number[]) => some.reduce((sum, width) => sum + width + GAP.length, -GAP.length);
  let cap = room;
  while (cap > NARROWEST && total(cappedAt(cap)) > room) cap--;
  return cappedAt(cap);
}

/** A header, and one line for each row. Given `room`, no line is wider, and ids and numbers are the last to be cut. */
export function tableLines<Row>(columns: readonly Column<Row>[], rows: readonly Row[], room?: number): string[] {
  const laidOut = columns.map((column, index) => {
    const values = rows.map((row) => column.cell(row));
    const isNumeric = index > 0 && values.some((value) => typeof value === 'number');
    const cells = [column.header.toUpperCase(), ...values].map(
      (value) => printable(oneLine(String(value).trim())) || NOTHING,
    );
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    return { cells, width, right: column.right ?? isNumeric };
  });
  const natural = laidOut.map(({ width }) => width);
  const least = laidOut.map(({ width, right }, index) => (index === 0 || right ? width : 0));
  const widths = room === undefined ? natural : squeezed(natural, least, room);
  return Array.from({ length: rows.length + 1 }, (_, line) => {
    const padded = laidOut.map(({ cells, right }, index) => {
      const width = widths[index] ?? 0;
      const text = cut(cells[line] ?? '', width);
      const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
      return right ? padding + text : text + padding;
    });
    const whole = padded.join(GAP).trimEnd();
    return room === undefined ? whole : cut(whole, room);
  });
}
