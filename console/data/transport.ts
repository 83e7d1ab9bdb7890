import pRetry from 'p-retry';
import { fetchTransport, type Transport, type TransportReply } from '../../client';

const RETRIES = { retries: 3, minTimeout: 400, randomize: true };

/** With credentials, a browser would answer the API's 401 with a password box of its own. */
const plainFetch: typeof fetch = (input, init) => fetch(input, { ...init, credentials: 'omit' });

/** `crypto.randomUUID` is absent on a page that came over plain HTTP. */
const randomKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join('-');

/** The API's own errors are final, and have an `error_message`. */
const isFromGateway = ({ status, text }: TransportReply): boolean =>
  (status === 429 || status >= 500) && !text.includes('"error_message"');

/** Repeats a request that was throttled or got lost. Its idempotency key keeps a change from being made twice. */
export function transportFor(token?: string): Transport {
  const send = fetchTransport({ url: '', token, fetch: plainFetch });
  return (request) => {
    const isRead = request.method === 'GET';
    const headers = isRead ? request.headers : { ...request.headers, 'idempotency-key': randomKey() };
    const doubt = isRead || request.path.includes('/search/') ? '' : '. The request may have taken effect';
    async function attempt(): Promise<TransportReply> {
      const reply = await send({ ...request, headers }).catch((cause: unknown) => {
        throw new Error(`The server cannot be reached${doubt}`, { cause });
      });
      if (isFromGateway(reply)) throw new Error(`The server is busy or failing (HTTP ${reply.status})${doubt}`);
      return reply;
    }
    return pRetry(attempt, { ...RETRIES, signal: request.signal });
  };
}
