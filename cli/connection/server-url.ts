import { CliError, EXIT } from '../errors';

/** Scheme, host and any path before the API's prefix, with no final slash. `source` names where it came from. */
export function parseServerUrl(text: string, source: string): string {
  const url = URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol)) {
    throw new CliError(`${source} must be a URL that begins with http:// or https://`, EXIT.config);
  }
  return url.origin + url.pathname.replace(/\/+$/, '').replace(/\/pulp(\/api(\/v2)?)?$/, '');
}

export const isLoopback = (url: string): boolean =>
  /^(localhost|127\.\d+\.\d+\.\d+|\[::1\])$/.test(new URL(url).hostname);

/** Equal for two spellings of one server. */
export const serverKey = (url: string): string => url.replace(/\/\/localhost(?=[:/]|$)/, '//127.0.0.1');
