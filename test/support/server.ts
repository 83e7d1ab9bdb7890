import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { startS3 } from './s3';

/** PITH_TEST_CLI points the tests at another build. */
export const CLI = process.env.PITH_TEST_CLI ?? resolve(__dirname, '../../dist/cli/main.mjs');
const SERVER_FAILED = 70;
/** As in shared/api/check-replies.ts, which would load zod into every test. */
export const CHECK_REPLIES = 'PITH_CHECK_REPLIES';
export const REPLY_MISMATCH = 'A reply differs from its schema';
const TOKEN = 'admin-token-for-tests-0123456789abcdef';

const hook = (name) => `--require ${resolve(__dirname, `../hooks/${name}.cjs`)}`;

/** Node's options for a server that lives for a minute. More room for young objects saves it a tenth of its work. */
export const BRIEF_LIFE = `${hook('brief-life')} --max-semi-space-size=64`;

function preloads() {
  const options = [
    process.env.PITH_TEST_CALLS && hook('record-calls'),
    process.env.PITH_TEST_BRIEF && BRIEF_LIFE,
  ].filter(Boolean);
  return options.length > 0 && { NODE_OPTIONS: options.join(' ') };
}

/** Splits at blanks, with a shell's quotes and backslashes. Nothing is expanded. */
export function splitWords(line) {
  const words = line.replace(/\\\n/g, '').match(/(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^\s'"\\])+/gs) ?? [];
  return words.map((word) =>
    word.replace(
      /'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)/gs,
      (_, single, double, escaped) => single ?? escaped ?? double.replace(/\\(["\\$`])/g, '$1'),
    ),
  );
}

const wordsOf = (args) => (typeof args === 'string' ? splitWords(args) : args);

function launch(cli, args, options) {
  const child = spawn(process.execPath, [cli, ...args], options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  return { child, output };
}

function whenReady({ child, output }) {
  return new Promise((ready, fail) => {
    const look = () => {
      const match = /Pith is ready at (\S+)\s/.exec(output.stdout + output.stderr);
      if (match) ready(match[1].replace(/\/$/, ''));
    };
    child.stdout.on('data', look);
    child.stderr.on('data', look);
    child.on('close', (code) => fail(new Error(`pith serve exited with ${code}\n${output.stdout}${output.stderr}`)));
  });
}

/**
 * Runs the built `pith serve`. `env` reaches the server only. `stop()` removes the data folder unless it was given.
 * The server checks every reply against its route's schema, and `stop()` throws if one differed.
 * With PITH_TEST_STORE=s3 the objects go to an S3 server that lives until `stop()`.
 */
export async function startServer({ env = {}, dataDir = undefined, args = [], cli = CLI } = {}) {
  if (!existsSync(cli)) throw new Error('Run npm run build first');
  const scratch = mkdtempSync(join(tmpdir(), 'pith-server-'));
  const dataHolder = mkdtempSync(join(process.env.PITH_TEST_DATA ?? scratch, 'pith-data-'));
  const home = join(scratch, 'home');
  mkdirSync(home);
  const s3 = process.env.PITH_TEST_STORE === 's3' && !env.PITH_S3_ENDPOINT ? await startS3() : undefined;
  // A developer's own proxy would take the place of one that a test sets.
  const inherited = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(https?|no)_proxy$/i.test(name)),
  );
  const baseEnv = { ...inherited, HOME: home, XDG_CONFIG_HOME: join(home, '.config'), PITH_TOKEN: TOKEN };
  const outputs = [];
  let child;

  async function start(port) {
    const command = ['serve', '--port', port, '--data-dir', server.dataDir, ...args];
    const launched = launch(cli, command, {
      env: { ...baseEnv, [CHECK_REPLIES]: '1', ...preloads(), ...s3?.env, ...env },
    });
    child = launched.child;
    outputs.push(launched.output);
    server.pid = child.pid;
    server.url = await whenReady(launched);
  }

  async function end(signal) {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill(signal);
    await once(child, 'exit');
  }

  const server = {
    url: '',
    pid: 0,
    token: env.PITH_TOKEN ?? TOKEN,
    dataDir: dataDir ?? join(dataHolder, 'data'),
    home,
    s3,

    /** Options: `env`, `cwd`, `cli` for another build's, and `input` for standard input. */
    async run(command, { env: extra = {}, cwd = undefined, input = '', cli: clientCli = cli } = {}) {
      const clientEnv = { ...baseEnv, PITH_URL: server.url, PITH_TOKEN: server.token, ...extra };
      const { child: client, output } = launch(clientCli, wordsOf(command), { env: clientEnv, cwd });
      client.stdin.on('error', () => {}).end(input);
      const [code] = await once(client, 'close');
      return { code, ...output };
    },

    async pith(command, options = undefined) {
      const { code, stdout, stderr } = await server.run(command, options);
      if (code === 0) return stdout;
      // The cause of a server's failure is only in its log, which goes with the data folder.
      const log = code === SERVER_FAILED ? `The server's log ends:\n${server.logs().slice(-6000)}` : '';
      throw new Error(`pith ${wordsOf(command).join(' ')} exited with ${code}\n${stdout}${stderr}${log}`);
    },

    async json(command, options = undefined) {
      return JSON.parse(await server.pith([...wordsOf(command), '--json'], options));
    },

    /** `path` is under /pulp/api/v2/ unless it starts with /pulp/. A `null` token sends none. */
    async api(method, path, body = undefined, token = server.token) {
      const reply = await server.fetch(path.startsWith('/pulp/') ? path : `/pulp/api/v2/${path.replace(/^\//, '')}`, {
        method,
        headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
        body: body === undefined ? undefined : JSON.stringify(body),
      });
      const text = await reply.text();
      const isJson = text !== '' && reply.headers.get('content-type')?.includes('json');
      return { status: reply.status, body: isJson ? JSON.parse(text) : text };
    },

    fetch: (path, init = undefined) => fetch(new URL(path, server.url), init),

    /** What the server printed, and what its handlers logged. */
    logs() {
      const files = ['pith.log.1', 'pith.log'].map((name) => join(server.dataDir, name)).filter(existsSync);
      const printed = outputs.map(({ stdout, stderr }) => stdout + stderr);
      return [...printed, ...files.map((file) => readFileSync(file, 'utf8'))].join('');
    },

    async restart() {
      await end('SIGTERM');
      await start(new URL(server.url).port);
    },

    kill: () => end('SIGKILL'),

    async stop() {
      await end('SIGTERM');
      await s3?.close();
      // Such a reply is a 500, which the CLI may have passed over by asking again.
      const mismatch = new RegExp(`${REPLY_MISMATCH}.*`).exec(server.logs());
      for (const folder of [dataHolder, scratch]) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
      if (mismatch) throw new Error(mismatch[0]);
    },
  };

  try {
    await start('0');
  } catch (error) {
    await server.stop();
    throw error;
  }
  return server;
}
