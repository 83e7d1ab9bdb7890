import { SANDBOX_POLICY } from '../constants';
import { escapeXml } from '../formats/xml/text';

export interface Reply {
  statusCode: number;
  headers: Record<string, string>;
  body: string;
}

/** Nothing here may be cached: the edge's cache key is the rewritten path, which many requests share. */
export function reply(statusCode: number, body: string, headers: Record<string, string> = {}): Reply {
  const defaults = {
    'content-type': 'text/plain; charset=utf-8',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  return { statusCode, body, headers: { ...defaults, ...headers } };
}

export const notFound = (): Reply => reply(404, 'Not found\n');
export const redirect = (location: string): Reply => reply(302, '', { location });
export const encodePath = (path: string): string => path.split('/').map(encodeURIComponent).join('/');

/** Keeps a page under Lambda's 6 MB reply. */
export const MAX_LISTED = 12_000;

/** The names directly inside `folder`, which is empty or ends in a slash. A folder's name ends in a slash. */
export function namesIn(folder: string, paths: Iterable<string>): string[] {
  const names = new Set<string>();
  for (const path of paths) {
    if (path.startsWith(folder) && path !== folder) names.add(path.slice(folder.length).replace(/\/.*/s, '/'));
  }
  return [...names].sort();
}

export function listingPage(path: string, names: readonly string[]): Reply {
  const title = `Index of ${escapeXml(path)}`;
  const links = ['../', ...names.slice(0, MAX_LISTED)].map(
    (name) => `<a href="${encodePath(name)}">${escapeXml(name)}</a>`,
  );
  const cut = names.length > MAX_LISTED ? `<p>${names.length - MAX_LISTED} more are not shown.</p>\n` : '';
  const page = `<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>${title}</title></head>\n<body><h1>${title}</h1>\n<pre>\n${links.join('\n')}\n</pre>\n${cut}</body></html>\n`;
  return reply(200, page, {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': SANDBOX_POLICY,
  });
}

/** Lists `folder` if any of the paths lies in it, or adds the slash that it lacks. */
export function folderReply(path: string, folder: string, paths: string[]): Reply {
  const hasSlash = folder === '' || folder.endsWith('/');
  const names = namesIn(hasSlash ? folder : `${folder}/`, paths);
  if (names.length === 0 && folder !== '') return notFound();
  return hasSlash ? listingPage(path, names) : redirect(`${encodePath(path)}/`);
}
