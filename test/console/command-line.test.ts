import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { command } from '../../console/command-line';
import { formatBytes, formatDay, formatDistance } from '../../console/format';

test('a shell reads back from a shown command exactly the values that went in', () => {
  const text = fc.string({ unit: fc.constantFrom(...' \t\n\'"\\$`!*?~#&;|<>(){}[]=-,aé/') });
  const values = fc.sample(text, { seed: 18, numRuns: 400 });
  const script = `pith() { printf '%s\\0' "$@"; }\n${command('say', { someText: values }, '-x')}`;
  const words = execFileSync('sh', ['-c', script], { encoding: 'utf8' }).split('\0').slice(0, -1);
  const expected = values.flatMap((value) => (value.startsWith('-') ? `--some-text=${value}` : ['--some-text', value]));
  expect(words).toEqual(['say', ...expected, '--', '-x']);
});

test('a flag that is off or absent is left out, and an empty value is not', () => {
  expect(command('x', { on: true, off: false, absent: undefined, empty: '', zero: 0 })).toBe(
    "pith x --on --empty '' --zero 0",
  );
});

test('sizes, days and distances in time read as people say them', () => {
  expect([0, 1023, 1024, 5.5 * 2 ** 30, 2 ** 52].map(formatBytes)).toEqual([
    '0 B',
    '1023 B',
    '1.0 KiB',
    '5.5 GiB',
    '4096.0 TiB',
  ]);
  expect(['1700000000', '2024-03-01 12:00:00 UTC', 'last May', null].map(formatDay)).toEqual([
    '2023-11-14',
    '2024-03-01',
    'last May',
    '',
  ]);
  const now = Date.parse('2026-01-10T00:00:00Z');
  const distances = ['01-10T00:00:02', '01-09T23:55:00', '01-09T00:00:00', '01-01T00:00:00', '01-10T03:30:00'].map(
    (time) => formatDistance(`2026-${time}Z`, now),
  );
  expect(distances).toEqual(['just now', '5 minutes ago', '24 hours ago', '9 days ago', 'in 3 hours']);
});
