const numbers = new Intl.NumberFormat('en');
const relative = new Intl.RelativeTimeFormat('en');

export const formatCount = (count: number): string => numbers.format(count);

export const plural = (count: number, one: string, many = `${one}s`): string =>
  `${formatCount(count)} ${count === 1 ? one : many}`;

export function formatBytes(bytes: number): string {
  const power = ['KiB', 'MiB', 'GiB', 'TiB'].findLastIndex((_, index) => bytes >= 1024 ** (index + 1));
  return power < 0 ? `${bytes} B` : `${(bytes / 1024 ** (power + 1)).toFixed(1)} ${'KMGT'.charAt(power)}iB`;
}

const STEPS = [
  ['year', 2 * 365 * 86_400, 365 * 86_400],
  ['month', 60 * 86_400, 30 * 86_400],
  ['day', 2 * 86_400, 86_400],
  ['hour', 2 * 3600, 3600],
  ['minute', 60, 60],
] as const;

/** Such as "3 hours ago", or "in 2 days". */
export function formatDistance(time: string, now: number): string {
  const seconds = (Date.parse(time) - now) / 1000;
  const step = STEPS.find(([, from]) => Math.abs(seconds) >= from);
  if (!step) return seconds > 5 ? 'within a minute' : 'just now';
  return relative.format(Math.trunc(seconds / step[2]), step[0]);
}

export function formatDuration(from: string, until: string): string {
  const seconds = Math.max(0, Math.round((Date.parse(until) - Date.parse(from)) / 1000));
  if (seconds < 120) return seconds === 0 ? '< 1 s' : `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** An erratum's date, which upstreams write as epoch seconds or in several other ways. */
export function formatDay(given: string | null | undefined): string {
  if (/^\d{9,11}$/.test(given ?? '')) return new Date(Number(given) * 1000).toISOString().slice(0, 10);
  return /^\d{4}-\d\d-\d\d/.exec(given ?? '')?.[0] ?? given ?? '';
}

export interface Build {
  epoch?: string;
  version?: string;
  release?: string;
}

export const formatBuild = ({ epoch, version = '', release }: Build): string =>
  `${epoch && epoch !== '0' ? `${epoch}:` : ''}${version}${release ? `-${release}` : ''}`;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
