// `npm start [-- URL]`: starts local mode, fills it with a demo or mirrors the given feed, and says how to use it.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { resolve } from 'node:path';
import { PithClient } from '../client';
import { CONSOLE_PATH } from '../shared/constants';
import { DEMO_CVE } from './demo-repo';
import { stageDemo } from './demo-scene';

const CLI = resolve('dist/cli/main.mjs');
const FOLDER = resolve('.cache/demo');
const USUAL_PORT = 8080;

function isFree(port: number): Promise<boolean> {
  return new Promise((answer) => {
    const probe = createServer().on('error', () => answer(false));
    probe.listen(port, '127.0.0.1', () => probe.close(() => answer(true)));
  });
}

async function main(): Promise<void> {
  const [given] = process.argv.slice(2);
  const id = given ? `mirror-${createHash('sha256').update(given).digest('hex').slice(0, 6)}` : 'demo';
  const port = process.env.PORT ?? ((await isFree(USUAL_PORT)) ? USUAL_PORT : 0);
  const server = spawn(
    process.execPath,
    [CLI, 'serve', '--port', String(port), '--data-dir', resolve(FOLDER, 'data')],
    { stdio: ['ignore', 'pipe', 'inherit'] },
  );
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => server.kill());
  server.on('exit', (code) => process.exit(process.exitCode || code || 0));
  const url = await new Promise<string>((ready) => {
    server.stdout.setEncoding('utf8').on('data', (text: string) => {
      process.stdout.write(text);
      const found = /Pith is ready at (\S+)/.exec(text)?.[1];
      if (found) ready(found);
    });
  });
  const pith = async (stdio: 'inherit' | 'ignore', ...args: string[]): Promise<boolean> =>
    (
      await once(
        spawn(process.execPath, [CLI, 'rpm', 'repo', ...args, '--repo-id', id], {
          stdio,
          env: { ...process.env, PITH_URL: url },
        }),
        'exit',
      )
    )[0] === 0;

  const token = process.env.PITH_TOKEN?.trim() || readFileSync(resolve(FOLDER, 'data/admin-token'), 'utf8').trim();
  const client = new PithClient({ url, token });

  async function fill(): Promise<boolean> {
    if (given) {
      const verb = (await pith('ignore', 'list')) ? 'update' : 'create';
      return (await pith('inherit', verb, '--feed', given, '--relative-url', id)) && pith('inherit', 'sync', 'run');
    }
    console.log('Filling it with a demo...');
    await stageDemo(client, FOLDER);
    return true;
  }

  if (!(await fill().catch((error: Error) => console.error(error.message)))) {
    process.exitCode = 1;
    server.kill();
    return;
  }
  const { code } = await client.post('sign_in_codes/');
  const base = `${url}/pulp/repos/${id}/`;
  console.log(`
Open the console${given ? '' : `, and search it for ${DEMO_CVE}`}:

  ${url}${CONSOLE_PATH}#code=${code}

That link signs you in once, within two minutes. "npx pith console" makes another.

Point dnf at it:

  dnf --repofrompath=${id},${base} --repo=${id} list --available
  sudo curl -o /etc/yum.repos.d/${id}.repo ${base}config.repo

Manage it from another terminal, in this folder:

  npx pith overview

Ctrl-C stops the server. Its data stays in .cache/demo.`);
}

void main();
