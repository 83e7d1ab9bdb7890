import { readFileSync } from 'node:fs';
import http, { type IncomingMessage, type RequestListener, type Server, type ServerResponse } from 'node:http';
import https from 'node:https';
import { hostname } from 'node:os';
import { CONSOLE_PATH, SANDBOX_POLICY } from '../../shared/constants';
import { messageOf, PithError } from '../../shared/errors';
import { FileStore, PRESIGNED_PATH } from '../../shared/platform/store/file-store';
import { hasCode } from '../../shared/platform/store/file-store-disk';
import { listen, sendJson, stopListening } from '../listen';
import type { LogFile } from '../log-file';
import { serveApi } from './api-gateway';
import { type Distribution, serveContent } from './cloudfront';
import { splitTarget } from './lambda-events';
import { servePresigned } from './objects';

export interface Address {
  port: number;
  host?: string;
  /** Paths of PEM files. */
  tlsCert?: string;
  tlsKey?: string;
}

// A large upload may take any time, so only silence ends a request.
const TIMEOUTS = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: 65_000 };
const SILENCE_MS = 20 * 60_000;

function createServer({ tlsCert, tlsKey }: Address, listener: RequestListener): Server {
  if (!tlsCert && !tlsKey) return http.createServer(TIMEOUTS, listener);
  if (!tlsCert || !tlsKey) throw new PithError('TLS needs both a certificate and its key');
  try {
    return https.createServer({ ...TIMEOUTS, cert: readFileSync(tlsCert), key: readFileSync(tlsKey) }, listener);
  } catch (cause) {
    throw new PithError(`Cannot use the certificate ${tlsCert} with the key ${tlsKey}: ${messageOf(cause)}`, { cause });
  }
}

function route(request: IncomingMessage, response: ServerResponse, distribution: Distribution): Promise<void> {
  const [path, query] = splitTarget(request);
  const { store, invoke } = distribution;
  if (path === '/' || `${path}/`.startsWith(CONSOLE_PATH)) return serveApi(request, response, invoke);
  // Here, unlike on AWS, upstreams' files have the console's origin, and a browser runs scripts even in an XML file.
  response.setHeader('content-security-policy', SANDBOX_POLICY);
  response.setHeader('x-content-type-options', 'nosniff');
  if (path.startsWith('/pulp/api/')) return serveApi(request, response, invoke);
  if (path === PRESIGNED_PATH && store instanceof FileStore) return servePresigned(request, response, store, query);
  return serveContent(request, response, distribution);
}

function urlHost(host: string, bound: string): string {
  if (bound === '0.0.0.0' || bound === '::') return hostname();
  return host.includes(':') ? `[${host}]` : host;
}

/** Takes the port at once, and answers 503 until `open` is called. */
export async function startPublicServer(address: Address, log: LogFile) {
  const { port, host = '127.0.0.1', tlsCert } = address;
  let distribution: Distribution | undefined;
  const server = createServer(address, (request, response) => {
    if (!distribution) return sendJson(response, 503, { message: 'Pith is starting' }, { 'retry-after': 1 });
    route(request, response, distribution).catch((error: unknown) => {
      const clientLeft = hasCode(error, 'ERR_STREAM_PREMATURE_CLOSE', 'ECONNRESET');
      if (!clientLeft) log.error(`${request.method} ${splitTarget(request)[0]} failed`, error);
      request.resume();
      if (response.headersSent) response.destroy();
      else if (hasCode(error, 'ENOSPC', 'EDQUOT')) sendJson(response, 507, { message: "The server's disk is full" });
      else sendJson(response, 500, { message: 'Internal Server Error' });
    });
  }).setTimeout(SILENCE_MS);
  const bound = await listen(server, port, host).catch((cause: unknown) => {
    const reason = hasCode(cause, 'EADDRINUSE') ? 'the port is in use' : messageOf(cause);
    throw new PithError(`Cannot listen on ${host} port ${port}: ${reason}`, { cause });
  });
  const isLoopback = /^(127\.|::1$|::ffff:127\.)/.test(bound.address);
  return {
    url: `${tlsCert ? 'https' : 'http'}://${urlHost(host, bound.address)}:${bound.port}`,
    open(parts: Omit<Distribution, 'anyProtocol'>) {
      distribution = { ...parts, anyProtocol: isLoopback && !tlsCert };
    },
    close: () => stopListening(server),
  };
}
