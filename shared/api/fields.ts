import { type core, z } from 'zod';
import { PithError } from '../errors';
import { MAX_MESSAGE_CHARACTERS } from '../protocol';
import { DAY, isoTime } from '../time';

// Pulp's clients send numbers, booleans and lists as text too, and a query has nothing else.

export const text = (maxLength: number) => z.string().max(maxLength);

/** For the body of a request that starts a task, which `start` then gives this message. */
export const messageField = text(MAX_MESSAGE_CHARACTERS)
  .optional()
  .describe('Why. It is kept with the task, and with what that makes');

export const flag = z.union([z.boolean(), z.stringbool()], 'expected true or false');

export function integer(min: number, max = Number.MAX_SAFE_INTEGER) {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  const error = `expected a whole number ${range}`;
  const digits = z.string().regex(/^\d+$/, error).transform(Number);
  return z.union([z.number(), digits], error).pipe(z.int(error).min(min, error).max(max, error));
}

/** An array, or text with commas. */
export function list<T>(item: z.ZodType<T, string>, maxItems = 1000) {
  const items = z.union([z.array(z.string()), z.string()], 'expected a list of strings');
  return items
    .transform((given) => (typeof given === 'string' ? given.split(',') : given).map((entry) => entry.trim()))
    .transform((entries) => [...new Set(entries.filter(Boolean))])
    .pipe(z.array(item).max(maxItems));
}

/** A setting: absent leaves it, and null or empty text unsets it. */
export function setting<Schema extends z.ZodType>(schema: Schema) {
  return z.union([z.null(), z.literal('').transform(() => null), schema]).optional();
}

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)?$/i;

/** An ISO 8601 date or time, in UTC unless it says otherwise, as `isoTime` writes it. A bare date is a whole day. */
export function moment(edge: 'start' | 'end') {
  return z.string().transform((given, context) => {
    const [, date, time, zone = 'Z'] = ISO_TIME.exec(given.trim()) ?? [];
    const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z';
    const parsed = Date.parse(`${date}T${time ?? '00:00'}${offset}`);
    // Date.parse rolls 30 February over into March.
    if (date && !Number.isNaN(parsed) && isoTime(Date.parse(date)).startsWith(date)) {
      return isoTime(time === undefined && edge === 'end' ? parsed + DAY - 1 : parsed);
    }
    context.addIssue('expected a date such as 2024-03-01 or 2024-03-01T12:00:00Z');
    return z.NEVER;
  });
}

/** As a route's body: the bytes as they were sent. */
export const bytes = z.instanceof(Uint8Array);

function describe(issue: core.$ZodIssue, parent: PropertyKey[] = []): string {
  const path = [...parent, ...issue.path];
  // A `setting` is a union of null, empty text and its own schema. Only that last one's error is of any help.
  const inner = issue.code === 'invalid_union' && issue.message === 'Invalid input' && issue.errors.at(-1)?.[0];
  if (inner) return describe(inner, path);
  const message = issue.message.replace(/^Invalid input: /, '').slice(0, 300);
  return path.length > 0 ? `${path.join('.').slice(0, 200)}: ${message}` : message;
}

/** The error names fields and never quotes their values, which may be secret. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const faults = result.error.issues.slice(0, 5).map((issue) => describe(issue));
  throw new PithError(`Invalid ${what}: ${faults.join('; ')}`);
}

export const previewIdField = text(64)
  .optional()
  .describe("From a dry run's result: holds the change back if that is out of date");
