import { invalid } from './endpoint';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const UNITS: Record<string, number> = { minute: MINUTE, hour: 60 * MINUTE, day: DAY };
const MONTHS = 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' ');
const WEEKDAYS = 'SUN MON TUE WED THU FRI SAT'.split(' ');
const LAST_YEAR = 2199;

/** The first run later than `after`, or undefined if there is none. A recurring schedule has none before `start`. */
export type NextRun = (after: number, start: number) => number | undefined;

function cronValues(field: string, least: number, most: number, names: string[] = []): number[] {
  const number = (text: string) => {
    const value = /^\d+$/.test(text) ? Number(text) : names.indexOf(text.toUpperCase()) + 1 || -1;
    if (value < least || value > most) throw invalid(`Invalid cron field ${field}`);
    return value;
  };
  const values = field.split(',').flatMap((term) => {
    const [, from, to, step] = /^(\*|\w+)(?:-(\w+))?(?:\/([1-9]\d*))?$/.exec(term) ?? [];
    const first = from === '*' ? least : number(from ?? '');
    const last = to ? number(to) : from === '*' || step ? most : first;
    const span = most - least + 1;
    const length = Math.floor(((last - first + span) % span) / Number(step ?? 1)) + 1;
    return Array.from({ length }, (_, index) => least + ((first - least + index * Number(step ?? 1)) % span));
  });
  return values.sort((a, b) => a - b);
}

const monthLength = (day: Date) => new Date(Date.UTC(day.getUTCFullYear(), day.getUTCMonth() + 1, 0)).getUTCDate();

function byDayOfMonth(field: string): (day: Date) => boolean {
  if (field === 'L') return (day) => day.getUTCDate() === monthLength(day);
  const dates = cronValues(field, 1, 31);
  return (day) => dates.includes(day.getUTCDate());
}

function byWeekday(field: string): (day: Date) => boolean {
  const [, name = field, which] = /^(\w+)(L|#[1-5])$/.exec(field) ?? [];
  const weekdays = cronValues(name === 'L' ? 'SAT' : name, 1, 7, WEEKDAYS);
  return (day) => {
    if (!weekdays.includes(day.getUTCDay() + 1)) return false;
    if (which === 'L') return day.getUTCDate() + 7 > monthLength(day);
    return !which || which === `#${Math.ceil(day.getUTCDate() / 7)}`;
  };
}

/** All of the grammar but `W`, the nearest weekday. */
function cron(text: string): NextRun {
  const [minute = '', hour = '', date = '', month = '', weekday = '', year, ...extra] = text.split(' ');
  if (!year || extra.length > 0) throw invalid('A cron expression has six fields');
  if ((date === '?') === (weekday === '?')) throw invalid('Exactly one of the two day fields must be ?');
  const minutes = cronValues(minute, 0, 59);
  const times = cronValues(hour, 0, 23).flatMap((hours) => minutes.map((past) => (hours * 60 + past) * MINUTE));
  const months = cronValues(month, 1, 12, MONTHS);
  const years = cronValues(year, 1970, LAST_YEAR);
  const isDay = date === '?' ? byWeekday(weekday) : byDayOfMonth(date);
  return (after, start) => {
    const from = Math.max(after + 1, start);
    for (let midnight = from - (from % DAY); midnight < Date.UTC(LAST_YEAR + 1); midnight += DAY) {
      const day = new Date(midnight);
      if (!months.includes(day.getUTCMonth() + 1) || !isDay(day) || !years.includes(day.getUTCFullYear())) continue;
      const time = times.find((offset) => midnight + offset >= from);
      if (time !== undefined) return midnight + time;
    }
    return undefined;
  };
}

export function parseExpression(expression: string): NextRun {
  const [, kind, text = ''] = /^(at|rate|cron)\((.*)\)$/.exec(expression) ?? [];
  if (kind === 'cron') return cron(text);
  if (kind === 'at' && /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d$/.test(text)) {
    const time = Date.parse(`${text}Z`);
    if (new Date(time).toJSON()?.startsWith(text)) return (after) => (time > after ? time : undefined);
  }
  const [, count, unit = ''] = /^([1-9]\d*) (minute|hour|day)s?$/.exec(text) ?? [];
  const period = Number(count) * (UNITS[unit] ?? 0);
  if (kind !== 'rate' || !period) throw invalid(`Invalid schedule expression ${expression}`);
  return (after, start) => (after < start ? start : start + (Math.floor((after - start) / period) + 1) * period);
}
