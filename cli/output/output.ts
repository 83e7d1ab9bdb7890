import { hanging, oneLine, printable } from './printable';
import { recordLines } from './records';
import { type Column, tableLines } from './table';

const TITLE_WIDTH = 72;

/** All that a command prints. With `--json`, standard output gets only the result. */
export class Output {
  json = false;
  private liveLines = 0;

  /** Whether lines can be drawn over. */
  get isTerminal(): boolean {
    return !this.json && process.stdout.isTTY === true && process.env.TERM !== 'dumb';
  }

  line(text = ''): void {
    this.live([]);
    if (!this.json) process.stdout.write(`${printable(text)}\n`);
  }

  title(text: string): void {
    const rule = `+${'-'.repeat(TITLE_WIDTH - 2)}+`;
    this.line(`${rule}\n${text.padStart((TITLE_WIDTH + text.length) / 2)}\n${rule}\n`);
  }

  /** Aligned fields, and a blank line. */
  record(record: object): void {
    this.line([...recordLines(record), ''].join('\n'));
  }

  /**
   * A header and a line for each row, cut to a terminal's width. No rows give a note on standard error instead.
   * Gives the rows back, as a listing's result.
   */
  table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): readonly Row[] {
    if (this.json) return rows;
    if (rows.length === 0) this.error('Nothing to list.');
    else this.line(tableLines(columns, rows, (this.isTerminal && process.stdout.columns) || undefined).join('\n'));
    return rows;
  }

  /** On a terminal, shows lines that the next output replaces. */
  live(lines: string[]): void {
    if (!this.isTerminal || (lines.length === 0 && this.liveLines === 0)) return;
    const erase = this.liveLines > 0 ? `\x1b[${this.liveLines}F\x1b[J` : '';
    // Lines are cut to the window's width, since one that wrapped would not be erased in full.
    const fitted = lines.map((line) => `${printable(oneLine(line)).slice(0, (process.stdout.columns || 80) - 1)}\n`);
    process.stdout.write(erase + fitted.join(''));
    this.liveLines = lines.length;
  }

  warn(...messages: string[]): void {
    for (const message of messages) this.error(`Warning: ${hanging(message)}`);
  }

  error(message: string): void {
    this.live([]);
    process.stderr.write(`${printable(message)}\n`);
  }

  /** Prints only with `--json`, and nothing for undefined. */
  result(value: unknown): void {
    if (this.json && value !== undefined) process.stdout.write(`${printable(JSON.stringify(value, null, 2))}\n`);
  }
}
