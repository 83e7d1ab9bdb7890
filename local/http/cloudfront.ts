import type { IncomingMessage, ServerResponse } from 'node:http';
import { PREFIX } from '../../shared/constants';
import { type Invoke, THROTTLED } from '../lambda/invocation';
import { sendJson } from '../listen';
import type { EdgeFunction, EdgeRequest, EdgeResponse, Fields } from './edge-function';
import { httpEvent, joinedHeaders, protocolOf, sendResult, splitTarget } from './lambda-events';
import { type ServedStore, serveObject } from './objects';

export interface Distribution {
  edge: EdgeFunction;
  store: ServedStore;
  invoke: Invoke;
  /** Plain HTTP on loopback stands for whichever protocol a repository is served over. */
  anyProtocol: boolean;
}

const toFields = (entries: string[][]): Fields =>
  Object.fromEntries(entries.map(([name = '', value = '']) => [name, { value }]));

const fromFields = (fields: Fields = {}): Record<string, string> =>
  Object.fromEntries(Object.entries(fields).map(([name, { value }]) => [name, value]));

/** The key that S3 would read from a path, if it is one that the distribution may read. */
function keyOf(uri: string): string | undefined {
  try {
    const key = decodeURIComponent(uri.slice(1).replaceAll('+', ' '));
    return key.startsWith(PREFIX.blobs) || key.startsWith(PREFIX.sites) ? key : undefined;
  } catch {
    return undefined;
  }
}

function askEdge(request: IncomingMessage, edge: EdgeFunction, protocol: string) {
  const [uri, query] = splitTarget(request);
  const { cookie: _, ...headers } = joinedHeaders(request);
  const viewerRequest: EdgeRequest = {
    method: request.method ?? '',
    uri,
    querystring: toFields(query ? query.split('&').map((pair) => pair.split(/=(.*)/s)) : []),
    headers: toFields(Object.entries({ ...headers, 'cloudfront-forwarded-proto': protocol })),
    cookies: {},
  };
  return edge(viewerRequest, request.socket.remoteAddress ?? '');
}

async function admit(request: IncomingMessage, { edge, anyProtocol }: Distribution) {
  if (!anyProtocol) return askEdge(request, edge, protocolOf(request));
  const overHttps = await askEdge(request, edge, 'https');
  if (!('statusCode' in overHttps) || overHttps.statusCode !== 403) return overHttps;
  const overHttp = await askEdge(request, edge, 'http');
  const isServedOverNeither = overHttp.headers?.location?.value.startsWith('https:') && 'statusCode' in overHttp;
  return isServedOverNeither ? overHttps : overHttp;
}

function sendEdgeResponse(response: ServerResponse, { statusCode, headers, body = '' }: EdgeResponse): void {
  const { encoding, data } = typeof body === 'string' ? { encoding: 'text', data: body } : body;
  sendResult(response, {
    statusCode,
    headers: fromFields(headers),
    body: data,
    isBase64Encoded: encoding === 'base64',
  });
}

/** The edge function, then the store, then the content Lambda for what the store lacks. */
export async function serveContent(request: IncomingMessage, response: ServerResponse, distribution: Distribution) {
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return sendJson(response, 403, { message: 'Content takes only GET and HEAD' });
  }
  const admitted = await admit(request, distribution);
  if ('statusCode' in admitted) return sendEdgeResponse(response, admitted);
  const key = keyOf(admitted.uri);
  if (key && (await serveObject(request, response, distribution.store, key))) return;
  // CloudFront signs for the function URL in place of the client's own credentials.
  const { authorization: _, ...headers } = fromFields(admitted.headers);
  headers['cloudfront-forwarded-proto'] = protocolOf(request);
  const event = httpEvent(request, { path: admitted.uri, query: '', headers });
  try {
    sendResult(response, await distribution.invoke('content', event));
  } catch (error) {
    if ((error as Error).name !== THROTTLED) throw error;
    sendJson(response, 429, { Message: 'Rate Exceeded.' });
  }
}
