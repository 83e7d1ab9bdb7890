import { randomBytes } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { Hono } from 'hono';
import { CONSOLE_PATH, PREFIX } from '../constants';
import type { Services } from '../platform/services/services';
import { acceptsGzip } from './pulp/whole-list';

const ASSETS = `${CONSOLE_PATH}assets/`;
const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 32 32' fill='%232f9e8f'%3E%3Ccircle cx='16' cy='16' r='13' fill='none' stroke='%232f9e8f' stroke-width='4'/%3E%3Ccircle cx='16' cy='16' r='5'/%3E%3C/svg%3E";

interface Bundle {
  /** It has the hash of the script in it. */
  scriptName: string;
  gzippedScript: Buffer;
  styles: string;
}

async function readBundle(folder: URL): Promise<Bundle> {
  const file = (await readdir(folder)).find((name) => name.endsWith('.js.gz')) ?? 'main.js.gz';
  const [gzippedScript, styles] = await Promise.all([
    readFile(new URL(file, folder)),
    readFile(new URL('styles.css', folder), 'utf8'),
  ]);
  return { scriptName: file.slice(0, -'.gz'.length), gzippedScript, styles };
}

/** Where browsers send the parts of uploads. Signing a URL makes no request. It is relative for a store of files. */
async function storeOrigin({ store }: Services): Promise<string> {
  const url = await store.presignPut(`${PREFIX.uploads}origin`, 1, 1);
  return URL.canParse(url) ? new URL(url).origin : '';
}

/** Scripts are allowed by a nonce, and not by `'self'`, since in local mode mirrored files have the same origin. */
const policyOf = (nonce: string, store: string): string =>
  [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    `style-src 'nonce-${nonce}'`,
    'img-src data:',
    `connect-src 'self' ${store}`.trim(),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; ');

/** The styles are in the page, so that a first visit holds only one Lambda at a time. */
const pageOf = ({ scriptName, styles }: Bundle, nonce: string): string => `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Pith</title>
<link rel="icon" href="${ICON}">
<style nonce="${nonce}">${styles}</style>
<script type="module" nonce="${nonce}" src="${ASSETS}${scriptName}"></script>
</head>
<body><noscript>Pith's console needs JavaScript. "pith overview" shows the repositories in a terminal.</noscript></body>
</html>
`;

/** Serves the web console from the folder that the build has put it in. It holds no data, so it takes no token. */
export function consoleApp(folder: URL, services: () => Services): Hono {
  let bundle: Bundle | undefined;
  let store: string | undefined;
  const app = new Hono();
  app.get('/', (context) => context.redirect(CONSOLE_PATH));
  app.get(`${ASSETS}:name`, async ({ req }) => {
    bundle ??= await readBundle(folder);
    if (req.param('name') !== bundle.scriptName)
      return new Response('This release has no such file. Reload the console.\n', { status: 404 });
    const isGzipped = acceptsGzip(req.header('accept-encoding'));
    return new Response(new Uint8Array(isGzipped ? bundle.gzippedScript : gunzipSync(bundle.gzippedScript)), {
      headers: {
        'content-type': 'text/javascript; charset=utf-8',
        'x-content-type-options': 'nosniff',
        'cache-control': 'public, max-age=31536000, immutable',
        vary: 'accept-encoding',
        ...(isGzipped && { 'content-encoding': 'gzip' }),
      },
    });
  });
  app.get(`${CONSOLE_PATH}*`, async () => {
    bundle ??= await readBundle(folder);
    store ??= await storeOrigin(services());
    const nonce = randomBytes(18).toString('base64');
    return new Response(pageOf(bundle, nonce), {
      headers: {
        'content-type': 'text/html; charset=utf-8',
        'content-security-policy': policyOf(nonce, store),
        'cross-origin-opener-policy': 'same-origin',
        'referrer-policy': 'no-referrer',
        'x-content-type-options': 'nosniff',
        'cache-control': 'no-store',
      },
    });
  });
  return app;
}
