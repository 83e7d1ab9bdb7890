import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { button, useBrowser } from '../support/browser';
import { needs } from '../support/needs';
import { apiRepo } from '../support/operations';
import { buildRpm } from '../support/rpm-builder';
import { describeWithS3, startS3 } from '../support/s3';
import { CLI, startServer } from '../support/server';
import { scratchDir } from '../support/tools';

const DIST = dirname(dirname(CLI));
const LAMBDA_REPLY_BYTES = 6 * 2 ** 20;

const synthesisedRules = () =>
  Object.values(JSON.parse(readFileSync(join(DIST, 'template.json'), 'utf8')).Resources).find(
    ({ Type }) => Type === 'AWS::S3::Bucket',
  ).Properties.CorsConfiguration.CorsRules;

const fits =
  (patterns = []) =>
  (value) =>
    patterns.some((pattern) =>
      new RegExp(
        `^${pattern
          .split('*')
          .map((part) => part.replace(/\W/g, '\\$&'))
          .join('.*')}$`,
        'i',
      ).test(value),
    );

/** Stands before the S3 server, and does what S3 does with a bucket's CORS rules: the first that fits the origin, the method and every header applies. */
async function startCorsFront(endpoint, currentRules) {
  const server = createServer((request, response) => {
    const {
      origin,
      'access-control-request-method': method = request.method,
      'access-control-request-headers': asked,
    } = request.headers;
    const rule =
      origin &&
      currentRules().find(
        ({ AllowedOrigins, AllowedMethods, AllowedHeaders }) =>
          fits(AllowedOrigins)(origin) &&
          AllowedMethods.includes(method) &&
          (asked?.split(/, */) ?? []).every(fits(AllowedHeaders)),
      );
    const allowing = rule && {
      'access-control-allow-origin': origin,
      'access-control-allow-methods': rule.AllowedMethods.join(', '),
      'access-control-allow-headers': asked ?? '',
    };
    if (request.method === 'OPTIONS') return response.writeHead(rule ? 200 : 403, allowing || {}).end();
    const onward = forward(endpoint + request.url, { method: request.method, headers: request.headers }, (reply) => {
      const own = Object.entries(reply.headers).filter(([name]) => !name.startsWith('access-control-'));
      reply.pipe(response.writeHead(reply.statusCode, { ...Object.fromEntries(own), ...allowing }));
    });
    request.pipe(onward.on('error', () => response.destroy()));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}

test("each of the console's files fits into a Lambda's reply, also unpacked and in base64", () => {
  const folder = join(DIST, 'functions/console');
  const sizes = readdirSync(folder).map((name) =>
    name.endsWith('.gz') ? gunzipSync(readFileSync(join(folder, name))).length : statSync(join(folder, name)).size,
  );
  expect(sizes).toHaveLength(2);
  expect((Math.max(...sizes) * 4) / 3).toBeLessThan(LAMBDA_REPLY_BYTES);
});

needs('chromium').describe('a browser', () =>
  describeWithS3('that uploads to a bucket', () => {
    const browser = useBrowser();
    let [s3, front, server, repo, rules] = [];
    beforeAll(async () => {
      s3 = await startS3();
      front = await startCorsFront(s3.endpoint, () => rules);
      server = await startServer({ env: { ...s3.env, PITH_S3_ENDPOINT: front.url } });
      repo = await apiRepo(server);
    });
    afterAll(async () => {
      await server?.stop();
      front?.close();
      await s3?.close();
    });

    /** Gives the origins that took the bytes, and what the browser logged. */
    async function upload(name, padding) {
      const page = await browser.signIn(server, `repositories/${repo.id}/upload`);
      const origins = [];
      page.on(
        'response',
        (reply) => reply.request().method() === 'PUT' && reply.ok() && origins.push(new URL(reply.url()).origin),
      );
      const buffer = buildRpm({ name, padding });
      const file = join(scratchDir(), `${name}.rpm`);
      writeFileSync(file, buffer);
      await page.getByLabel('Drop files here').setInputFiles(file);
      await button(page, 'Upload 1 file').click();
      await button(page, 'Upload more').waitFor();
      const { href } = (await repo.packages()).find(({ label }) => label === `${name}-1.0`);
      expect((await repo.get(href)).equals(buffer)).toBe(true);
      await page.context().close();
      return { origins, problems: page.problems };
    }

    test("sends the file straight there, under the stack's CORS rules and the page's policy", async () => {
      rules = synthesisedRules();
      expect(await upload('direct', 1000)).toEqual({ origins: [front.url], problems: [] });
    });

    test('goes through the API if the bucket has no rules, with each chunk of each part at its offset', async () => {
      rules = [];
      const { origins, problems } = await upload('detour', 8_400_000);
      expect(origins).toEqual(Array(4).fill(server.url));
      expect(problems.join()).toContain('CORS');
    });
  }),
);
