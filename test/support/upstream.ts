import { readFile } from 'node:fs/promises';
import * as http from 'node:http';
import * as https from 'node:https';
import { join, posix } from 'node:path';

async function lookUp(source, target) {
  try {
    const path = posix.normalize(decodeURIComponent(target.split('?')[0])).slice(1);
    return typeof source === 'string' ? await readFile(join(source, path)) : source.get(path);
  } catch {
    return undefined;
  }
}

function send(request, response, body) {
  const range = /^bytes=(\d+)-(\d*)$|^bytes=-(\d+)$/.exec(request.headers.range ?? '');
  if (!range) return response.writeHead(200, { 'content-length': body.length, 'accept-ranges': 'bytes' }).end(body);
  const start = range[3] ? Math.max(0, body.length - Number(range[3])) : Number(range[1]);
  const end = Math.min(range[2] ? Number(range[2]) : Infinity, body.length - 1);
  if (start > end) return response.writeHead(416, { 'content-range': `bytes */${body.length}` }).end();
  response.writeHead(206, {
    'content-length': end - start + 1,
    'content-range': `bytes ${start}-${end}/${body.length}`,
  });
  response.end(body.subarray(start, end + 1));
}

/**
 * Serves a map of path to bytes, or a directory, on loopback. `url` ends in a slash.
 * A request's `path` is as it was sent: with its leading slash, its escapes and its query.
 * `intercept(request, response)` returns true when it has answered. `tls` is https.createServer's options.
 */
export async function serveUpstream(files, { intercept, tls } = {}) {
  let source = files;
  const requests = [];
  const handle = async (request, response) => {
    requests.push({ method: request.method, path: request.url, headers: request.headers });
    if (await intercept?.(request, response)) return;
    const body = await lookUp(source, request.url);
    if (body === undefined) response.writeHead(404).end('Not found');
    else send(request, response, typeof body === 'string' ? Buffer.from(body) : body);
  };
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/`,
    requests,
    set(next) {
      source = next;
    },
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
