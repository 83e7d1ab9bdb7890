/** ISO 8601 in UTC with whole seconds, as Pulp writes times. */
export function isoTime(time: number | Date = Date.now()): string {
  return `${new Date(time).toISOString().slice(0, 19)}Z`;
}

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
