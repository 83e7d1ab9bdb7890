const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

const TIME = String.raw`(?<hour>\d\d?):?(?<minute>\d\d)(?::?(?<second>\d\d)(?:[.,]\d+)?)?(?: ?(?<half>[ap])m)?`;
const ZONE = String.raw`(?: ?(?:z|utc|gmt))?(?: ?(?<sign>[+-])(?<zoneHours>\d\d)(?::?(?<zoneMinutes>\d\d))?)?`;
const THEN_TIME = `(?:(?:t|,? )${TIME})?${ZONE}`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const MONTH_NAME = `(?<month>${MONTHS.join('|')})[a-z]*\\.?`;

/** Only spellings that have one meaning: 01/02/2024 is none of them. */
const FORMS = [
  String.raw`(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)${THEN_TIME}`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)${THEN_TIME}`,
  String.raw`(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})${THEN_TIME}`,
  String.raw`${WEEKDAY}(?<day>\d\d?)[ -]${MONTH_NAME}[ -](?<year>\d{4})${THEN_TIME}`,
  String.raw`${WEEKDAY}${MONTH_NAME} (?<day>\d\d?),? (?<year>\d{4})${THEN_TIME}`,
  String.raw`${WEEKDAY}${MONTH_NAME} (?<day>\d\d?) ${TIME}${ZONE} (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}$`));

/** In UTC unless the text gives an offset. Nine or ten digits are epoch seconds. */
export function parseDate(text: string): Date | undefined {
  const plain = text.slice(0, 100).trim().toLowerCase().replace(/\s+/g, ' ');
  if (/^\d{9,10}(\.\d+)?$/.test(plain)) return new Date(Math.floor(Number(plain)) * 1000);
  const parts = FORMS.map((form) => form.exec(plain)?.groups).find(Boolean);
  if (!parts) return undefined;
  const number = (name: string): number => Number(parts[name] ?? 0);
  const month = MONTHS.includes(parts.month ?? '') ? MONTHS.indexOf(parts.month ?? '') : number('month') - 1;
  const hour = parts.half ? (number('hour') % 12) + (parts.half === 'p' ? 12 : 0) : number('hour');
  const date = new Date(Date.UTC(number('year'), month, number('day'), hour, number('minute'), number('second')));
  const exists =
    date.getUTCMonth() === month && date.getUTCDate() === number('day') && date.getUTCMinutes() === number('minute');
  const offset = (number('zoneHours') * 60 + number('zoneMinutes')) * (parts.sign === '-' ? -60_000 : 60_000);
  return exists ? new Date(date.getTime() - offset) : undefined;
}
