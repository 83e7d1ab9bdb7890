import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { TABLE } from '../support/services';

/** Answers with what it saw, or misbehaves as the path's last word says. */
const HANDLER = `
export async function handler(event, context) {
  const word = event.rawPath?.split('/').at(-1);
  if (word === 'die') process.kill(process.pid, 'SIGKILL');
  if (word === 'hang') await new Promise(() => {});
  if (word === 'throw') throw new Error('thrown on purpose');
  if (word === 'huge') return { statusCode: 200, body: 'x'.repeat(7e6) };
  const seen = { event, name: context.functionName, env: process.env, pid: process.pid };
  return { statusCode: 200, headers: { 'content-type': 'application/json' }, body: JSON.stringify(seen) };
}`;

const EDGE = `
import cf from 'cloudfront';
async function handler({ request }) {
  const isSecure = request.headers['cloudfront-forwarded-proto'].value === 'https';
  if (isSecure || (await cf.kvs().exists('closed'))) return { statusCode: 403, body: 'plain HTTP only' };
  request.headers['x-pith-path'] = { value: request.uri };
  request.uri = request.uri.replace('/pulp/repos/', '/sites/');
  return request;
}`;

/** A build with the real worker, and small stand-ins for everything that local mode only runs. */
export function standInBuild(dir) {
  mkdirSync(join(dir, 'functions'), { recursive: true });
  const Resources = { Table: { Type: 'AWS::DynamoDB::Table', Properties: TABLE } };
  for (const name of ['api', 'content', 'trigger']) {
    writeFileSync(join(dir, 'functions', `${name}.mjs`), HANDLER);
    const Variables = { PITH_TABLE: { Ref: 'Table' }, PITH_CONTENT_URL: 'https://cdn', [`ONLY_${name}`]: 'yes' };
    const Properties = { Handler: `${name}.handler`, Timeout: 1, Environment: { Variables } };
    Resources[name] = { Type: 'AWS::Lambda::Function', Properties };
  }
  writeFileSync(join(dir, 'template.json'), JSON.stringify({ Resources }));
  writeFileSync(join(dir, 'edge.js'), EDGE);
  const entryPoints = [resolve(__dirname, '../../local/worker.ts')];
  buildSync({ entryPoints, outfile: join(dir, 'cli/worker.mjs'), bundle: true, platform: 'node', format: 'esm' });
  return dir;
}
