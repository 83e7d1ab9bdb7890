import { unescape as percentDecoded } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { ProxyAgent } from 'undici';
import { ConnectionError } from '../errors';
import type { HttpRequest, OpenReply } from './http';
import { trustAdvice } from './trust-advice';

/** Sends requests through one proxy. Node's own client cannot, and undici is slow to load, so this is imported lazily. */
export class Proxied {
  private readonly agent: ProxyAgent;

  constructor(
    private readonly proxy: URL,
    private readonly tls: Pick<ConnectionOptions, 'ca' | 'rejectUnauthorized'>,
    private readonly silenceMilliseconds: number,
  ) {
    const credentials = percentDecoded(`${proxy.username}:${proxy.password}`);
    this.agent = new ProxyAgent({
      uri: proxy.origin,
      token: proxy.username ? `Basic ${Buffer.from(credentials).toString('base64')}` : undefined,
      requestTls: tls,
      // Proxies commonly allow a tunnel only to port 443, so plain HTTP is handed to them as it is.
      proxyTunnel: false,
    });
  }

  async open({ method, url, headers, body, signal }: HttpRequest): Promise<OpenReply> {
    try {
      const reply = await this.agent.request({
        origin: url.origin,
        path: url.pathname + url.search,
        method,
        headers,
        body,
        signal,
        headersTimeout: this.silenceMilliseconds,
        bodyTimeout: this.silenceMilliseconds,
      });
      // undici reports it as an error when the caller destroys a body that it does not want.
      reply.body.on('error', () => undefined);
      return Object.assign(reply.body, { statusCode: reply.statusCode, headers: reply.headers });
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      const reason = message.includes('(407)') ? 'it wants another user name or password (HTTP 407)' : message || code;
      const advice = trustAdvice(code, this.tls);
      throw new ConnectionError(
        `Cannot reach ${url.origin} through the proxy ${this.proxy.origin}: ${reason}${advice}`,
        code,
      );
    }
  }
}
