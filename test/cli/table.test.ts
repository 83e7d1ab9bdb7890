import { COMMANDS } from '../../cli/commands';
import { tableLines } from '../../cli/output/table';
import { progressOf } from '../../cli/summaries/task-progress';

const columns = ['id', 'note', 'count'].map((header, index) => ({ header, cell: (row) => row[index] }));

test('aligns text left and numbers right, by the cells that characters fill', () => {
  const rows = [
    ['a', '日本語', 5],
    ['longer', 'e\u0301te\u0301', 123456],
    ['none', '', ''],
  ];
  expect(tableLines(columns, rows)).toEqual([
    'ID      NOTE     COUNT',
    'a       日本語       5',
    'longer  e\u0301te\u0301     123456',
    'none    -            -',
  ]);
});

test('a row begins with its id, also if that is a number', () => {
  expect(tableLines(columns, [[7, 'x', 1]])[1]).toMatch(/^7 /);
});

test("a user's text stays in its row, and controls nothing", () => {
  const [, ...rest] = tableLines(columns, [['a', 'x\r\ny\tz\x1b[2J\u202e', 1]]);
  expect(rest).toEqual(['a   x\\u000d\\u000ay\\u0009z\\u001b[2J\\u202e      1']);
});

test('fits a window by cutting the widest text, and leaves ids and numbers whole', () => {
  const rows = [
    ['an-id-of-some-length', 'x'.repeat(40), 1234567],
    ['b', '語'.repeat(20), 1],
  ];
  expect(tableLines(columns, rows, 57).slice(1)).toEqual([
    `an-id-of-some-length  ${'x'.repeat(25)}…  1234567`,
    `b                     ${'語'.repeat(12)}…         1`,
  ]);
  expect(tableLines(columns, rows, 10)[1]).toBe('an-id-of-…');
  expect(tableLines(columns, rows)[1]).toContain('x'.repeat(40));
});

test('in a narrow window times are shortened, and a column with no room goes below its row', () => {
  const now = jest.spyOn(Date, 'now').mockReturnValue(Date.parse('2026-01-10T00:00:00Z'));
  const rows = [
    ['an-id-of-some-length', '2026-01-09T21:00:00Z', 1234567],
    ['b', '2026-01-13T00:00:00Z', ''],
  ];
  expect(tableLines(columns, rows, 30)).toEqual([
    'ID                    NOTE',
    'an-id-of-some-length  3h ago',
    '  count: 1234567',
    'b                     in 3d',
  ]);
  expect(tableLines(columns, rows, 60)[1]).toContain('2026-01-09T21:00:00Z');
  now.mockRestore();
});

describe('--table', () => {
  const isListing = ({ path, summary }) =>
    /\b(list|search|history|diff|find|content|explain)\b/.test(path) || /^(list|search|count)\b/.test(summary);

  test('is on every listing', () => {
    const listings = COMMANDS.filter(isListing);
    expect(listings.length).toBeGreaterThan(30);
    expect(listings.filter(({ options }) => !options.table).map(({ path }) => path)).toEqual([]);
  });

  test("takes no other flag's abbreviation", () => {
    const takes = ({ options: { table, ...others } }) =>
      table && Object.entries(others).some(([key, { late }]) => key.startsWith('t') && (late || !table.late));
    expect(COMMANDS.filter(takes).map(({ path }) => path)).toEqual([]);
  });
});

test.each([
  ['waiting', { counts: {} }, undefined],
  ['finished', { phase: 'publish', counts: { rpm_total: 2, rpm_done: 2 } }, undefined],
  ['running', { counts: {} }, 'starting'],
  [
    'running',
    { phase: 'content', counts: { rpm_total: 12, rpm_done: 6, drpm_total: 0, bytes_total: 4096, bytes_done: 1024 } },
    'content 25%, 6/12 packages, 1.0 KiB of 4.0 KiB',
  ],
  ['running', { phase: 'content', counts: { files_total: 4 } }, 'content 0%, 0/4 files'],
  ['running', { phase: 'content', counts: { unsized_bytes_done: 9 } }, 'content, 9 B of files of unknown size'],
  ['running', { phase: 'render', counts: { rpm_total: 2, rpm_done: 2 } }, 'render'],
])('the progress of a %s task with %j is %s', (state, progress_report, expected) => {
  expect(progressOf({ state, progress_report })).toBe(expected);
});
