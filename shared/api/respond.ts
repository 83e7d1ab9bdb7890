import { gzipSync } from 'node:zlib';
import type { HonoRequest } from 'hono';
import { CHECK_REPLIES, checkReply } from './check-replies';
import { withLongIntegers } from './long-integers';
import { MAX_PAGE_BYTES, Page } from './paging';
import type { CallReport } from './pulp/shapes';
import { acceptsGzip, joinPages } from './pulp/whole-list';
import { jsonReply } from './replies';
import { type ApiRequest, plainText, type Route } from './route';

const GZIPPED = { 'content-encoding': 'gzip', vary: 'accept-encoding' };
const WORTH_COMPRESSING = 8192;

function nextPageLink(next: string | undefined, requestUrl: string): Record<string, string> {
  if (next === undefined) return {};
  const url = new URL(requestUrl);
  url.searchParams.set('cursor', next);
  return { link: `<${url.pathname.replace(/^\/+/, '/')}${url.search}>; rel="next"` };
}

function finished(route: Route, json: string): string {
  if (process.env[CHECK_REPLIES]) checkReply(route, json);
  return withLongIntegers(json);
}

/** API Gateway compresses nothing. The typed client gets gzip if it takes that, and Pulp's only when they must. */
function replyTo(
  request: ApiRequest,
  http: HonoRequest,
  json: string,
  status?: number,
  headers: Record<string, string> = {},
): Response {
  const isGzipped = request.wantsWhole
    ? json.length > MAX_PAGE_BYTES
    : request.client === 'pith' && json.length > WORTH_COMPRESSING && acceptsGzip(http.header('accept-encoding'));
  return isGzipped ? jsonReply(gzipSync(json), status, { ...headers, ...GZIPPED }) : jsonReply(json, status, headers);
}

async function pageResponse(route: Route, request: ApiRequest, http: HonoRequest, given: Page): Promise<Response> {
  const ready = ({ json, next }: Page): Page => new Page(finished(route, json), next);
  const first = ready(given);
  if (!request.wantsWhole || (first.next === undefined && first.json.length < MAX_PAGE_BYTES))
    return replyTo(request, http, first.json, 200, nextPageLink(first.next, http.url));
  const pageAt = async (cursor: string) => ready((await route.handle({ ...request, cursor })) as Page);
  return jsonReply(await joinPages(first, pageAt, request.arrived), 200, GZIPPED);
}

export const takesWholeLists = (client: ApiRequest['client'], http: HonoRequest): boolean =>
  client === 'pulp' && acceptsGzip(http.header('accept-encoding'));

/** Turns what a handler gave into the HTTP response. */
export async function respond(route: Route, request: ApiRequest, http: HonoRequest, reply: unknown): Promise<Response> {
  if (route.reply === plainText)
    return new Response(String(reply), { headers: { 'content-type': `${plainText}; charset=utf-8` } });
  if (reply instanceof Page) return pageResponse(route, request, http, reply);
  const json = finished(route, JSON.stringify(reply ?? null));
  const isDone = route.statusWithoutTask && (reply as CallReport).spawned_tasks.length === 0;
  const status = isDone ? route.statusWithoutTask : route.status;
  return replyTo(request, http, json, status);
}
