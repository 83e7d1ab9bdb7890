import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseExpression } from '../../local/aws/schedule-expression';
import { Timers } from '../../local/aws/timers';
import { testServices } from '../support/services';

const event = { trigger: 'schedule', repoId: 'r', scheduleId: 's', scheduledTime: '<aws.scheduler.scheduled-time>' };

test.each([
  ['at(2030-05-06T07:08:09)', '2030-05-06T07:08:09'],
  ['rate(7 hours)', '2027-01-15T14:00:00'],
  ['cron(0/20 9-17 ? * MON-FRI *)', '2027-01-15T10:40:00'],
  ['cron(0 0 29 FEB ? *)', '2028-02-29T00:00:00'],
  ['cron(5 4 L * ? *)', '2027-01-31T04:05:00'],
  ['cron(0 0 ? * 2#1 *)', '2027-02-01T00:00:00'],
  ['cron(0 0 ? * 6L *)', '2027-01-29T00:00:00'],
  ['cron(0 22-2 * * ? *)', '2027-01-15T22:00:00'],
])('%s runs next at %s', (expression, expected) => {
  const next = parseExpression(expression)(Date.parse('2027-01-15T10:20:00Z'), Date.parse('2027-01-15T00:00:00Z'));
  expect(new Date(next).toISOString()).toBe(`${expected}.000Z`);
});

test.each([
  'rate(30 seconds)',
  'rate(0 minutes)',
  'at(2027-02-30T00:00:00)',
  'at(2027-01-01T00:00:00Z)',
  'cron(0 0 * * *)',
  'cron(0 0 * * * *)',
  'cron(60 0 * * ? *)',
])('%s is refused', (expression) => {
  expect(() => parseExpression(expression)).toThrow();
});

test('a schedule outlives the server, and its missed runs become one', async () => {
  const dataDir = mkdtempSync(join(tmpdir(), 'pith-timers-'));
  const { services, close } = await testServices({ dataDir });
  const minutesAgo = (minutes) => new Date(Math.floor(Date.now() / 1000 - minutes * 60) * 1000);
  const start = minutesAgo(3.5);
  const put = (name, start) => services.scheduler.put(name, { expression: 'rate(1 minute)', start, event });
  await expect(put('old', minutesAgo(6))).rejects.toThrow(/5 minutes/);
  await put('kept', minutesAgo(-60));
  await put('kept', start);
  await put('gone', start);
  await services.scheduler.delete('gone');
  await services.scheduler.delete('gone');
  await close();

  const timers = new Timers(join(dataDir, 'schedules.json'));
  const delivered = [];
  timers.start(async (_, input) => void delivered.push(JSON.parse(input).scheduledTime));
  await new Promise(setImmediate);
  await timers.stop();
  expect(delivered).toEqual([start.toISOString().replace('.000', '')]);
  expect(new Timers(join(dataDir, 'schedules.json')).all.get('pith/kept').due).toBe(start.getTime() + 4 * 60_000);
  rmSync(dataDir, { recursive: true });
});
