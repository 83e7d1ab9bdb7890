import type { Agent, IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { ConnectionError } from '../errors';
import type { Proxied } from './proxied';
import { trustAdvice } from './trust-advice';

/** How long a connection may stay silent: twice the time that API Gateway allows a request. */
const SILENCE_MILLISECONDS = 60_000;

export interface TlsTrust {
  verify: boolean;
  /** PEM certificates that are trusted besides Node's own. */
  ca?: string[];
}

export interface HttpRequest {
  method: string;
  url: URL;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  signal?: AbortSignal;
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** A reply whose body is still to be read. */
export type OpenReply = Readable & { statusCode?: number; headers: IncomingHttpHeaders };

const REASONS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused. Is the server running?',
  ENOTFOUND: 'the host is unknown',
  EPROTO: 'it does not speak TLS; try http://',
};

function connectionError({ origin }: URL, error: unknown, trust: TlsTrust): ConnectionError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new ConnectionError(
    `Cannot reach ${origin}: ${REASONS[code] ?? (message || code)}${trustAdvice(code, trust)}`,
    code,
  );
}

/** Keeps connections open between requests. It serves the API, and the store's and the content's URLs too. */
export class Http {
  private readonly agents = new Map<string, Agent>();
  private readonly proxies = new Map<string, Proxied>();

  /** `env` has the proxy variables. */
  constructor(
    private readonly trust: TlsTrust,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  private async tlsOptions({ protocol }: URL) {
    const { verify, ca } = this.trust;
    const roots = protocol === 'https:' && ca && { ca: [...(await import('node:tls')).rootCertificates, ...ca] };
    return { rejectUnauthorized: verify, ...roots };
  }

  private async proxyFor(url: URL): Promise<Proxied | undefined> {
    const { https_proxy, HTTPS_PROXY, http_proxy, HTTP_PROXY } = this.env;
    if (!(https_proxy || HTTPS_PROXY || http_proxy || HTTP_PROXY)) return undefined;
    const proxy = (await import('./proxy-choice')).proxyFor(url, this.env);
    if (!proxy) return undefined;
    const [{ Proxied }, tls] = [await import('./proxied'), await this.tlsOptions(url)];
    if (!this.proxies.has(url.protocol)) this.proxies.set(url.protocol, new Proxied(proxy, tls, SILENCE_MILLISECONDS));
    return this.proxies.get(url.protocol);
  }

  /** Resolves once the reply's headers are in; the caller reads or destroys its body. */
  async open(wanted: HttpRequest): Promise<OpenReply> {
    const { method, url, headers, body, signal } = wanted;
    const proxied = await this.proxyFor(url);
    if (proxied) return proxied.open(wanted);
    const transport = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
    const tls = await this.tlsOptions(url);
    const agent = this.agents.get(url.protocol) ?? new transport.Agent({ keepAlive: true, ...tls });
    this.agents.set(url.protocol, agent);
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    return new Promise((resolve, reject) => {
      const options = { method, headers: { ...headers, ...length }, agent, signal, timeout: SILENCE_MILLISECONDS };
      const request = transport.request(url, options, resolve);
      request.on('timeout', () => request.destroy(new Error('it stopped answering')));
      request.on('error', (error) => reject(connectionError(url, error, this.trust)));
      request.end(body);
    });
  }

  async send(request: HttpRequest): Promise<HttpReply> {
    const reply = await this.open(request);
    try {
      return { status: reply.statusCode ?? 0, headers: reply.headers, body: Buffer.concat(await reply.toArray()) };
    } catch (error) {
      throw connectionError(request.url, error, this.trust);
    }
  }
}
