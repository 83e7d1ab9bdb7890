import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { PithClient } from '../../client';
import { named, published, until } from '../support/mirrors';
import { needs } from '../support/needs';
import { buildRepo } from '../support/repo-builder';
import { run, runOk, scratchDir } from '../support/tools';
import { serveUpstream } from '../support/upstream';

const ROOT = resolve(__dirname, '../..');
const NPM = { npm_config_prefer_offline: 'true' };

/** Runs a server's command until its output matches, then `work`, and then stops it. */
async function whileRunning([command, ...args], options, pattern, work) {
  const child = spawn(command, args, { ...options, detached: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const exited = once(child, 'close');
  try {
    await work(
      await until(
        () => (child.exitCode === null ? pattern.exec(output) : Promise.reject(new Error(output))),
        'the server',
        300,
      ),
    );
  } finally {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGTERM');
    await exited;
  }
}

/** Installs as a global package, under a prefix of its own. */
async function installGlobally(source) {
  const prefix = scratchDir();
  await runOk('npm', ['install', '--global', '--prefix', prefix, '--no-audit', '--allow-git=all', source], {
    cwd: prefix,
    env: NPM,
  });
  return { prefix, bin: (name) => join(prefix, 'bin', name), folder: join(prefix, 'lib/node_modules/pith') };
}

/** Starts the installed server and syncs a repository named `own`. Then runs `work` with the server's URL. */
async function serveAndSync({ prefix, bin }, work = async (_url) => {}) {
  const env = { ...process.env, HOME: prefix, XDG_CONFIG_HOME: prefix };
  const upstream = await serveUpstream(await buildRepo({ packages: named('installed') }));
  // No token and no URL are given: the CLI finds what the server saved.
  await whileRunning(
    [bin('pith'), 'serve', '--port', '0', '--data-dir', join(prefix, 'data')],
    { env },
    /ready at (\S+)\s/,
    async ([, url]) => {
      await runOk(bin('pulp-admin'), ['rpm', 'repo', 'create', '--repo-id', 'own', '--feed', upstream.url], { env });
      await runOk(bin('pulp-admin'), ['rpm', 'repo', 'sync', 'run', '--repo-id', 'own'], { env });
      expect(await published(`${url}/pulp/repos/own/`).whole()).toEqual(['installed-1.0']);
      const [, script] = /src="([^"]+)"/.exec(await (await fetch(url)).text());
      expect((await fetch(url + script)).status).toBe(200);
      await work(url);
    },
  ).finally(upstream.close);
}

/** A project that depends on the installed Pith and on its CDK, and sees none of the checkout's packages. */
function consumerOf({ folder }) {
  const project = scratchDir();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(folder, join(project, 'node_modules/pith'));
  symlinkSync(join(folder, 'node_modules/aws-cdk-lib'), join(project, 'node_modules/aws-cdk-lib'));
  return project;
}

// These install from the registry, which the ordinary test command does not count on. They test the last commit.
needs('registry', 'git').describe('outside the checkout', () => {
  // Installing the dependencies is most of the cost, so the clone that `npm start` fills is also the one that is packed.
  let clone;
  beforeAll(async () => {
    clone = join(scratchDir(), 'clone');
    await runOk('git', ['clone', '--quiet', ROOT, clone]);
  });

  test('npm start alone, in a fresh clone, stages the demo, and says how to open the console and point dnf at it', async () => {
    const env = { ...process.env, ...NPM, XDG_CONFIG_HOME: scratchDir(), PORT: '0' };
    await whileRunning(
      ['npm', 'start'],
      { cwd: clone, env },
      /^([\s\S]*?)Pith is ready[\s\S]* (\S+)\/console\/#code=(\w+)[\s\S]*dnf --repofrompath=demo,(\S+) [\s\S]*Ctrl-C stops/,
      async ([, opening, origin, code, url]) => {
        expect(opening).toContain('Installing');
        expect(existsSync(join(clone, 'node_modules/jest'))).toBe(false);
        expect(opening).not.toMatch(/warn/i);
        expect(opening.split('\n').filter(Boolean).length).toBeLessThan(8);
        expect((await published(url).whole()).length).toBeGreaterThan(1);
        const { token } = await new PithClient({ url: origin }).post('sessions/', { body: { code } });
        const fleet = await new PithClient({ url: origin, token }).list('overview/');
        expect(fleet.map(({ kind, health }) => `${kind} ${health}`)).toEqual([
          'mirror ok',
          'mirror failed',
          'curated ok',
          'view ok',
        ]);
        expect(await runOk('npx', ['--no-install', 'pith', 'rpm', 'repo', 'list'], { cwd: clone, env })).toContain(
          'demo',
        );
      },
    );
  }, 600_000);

  describe('a tarball, installed globally,', () => {
    let installed;
    beforeAll(async () => {
      const folder = scratchDir();
      const [{ filename }] = JSON.parse(
        await runOk('npm', ['pack', '--json', '--pack-destination', folder], { cwd: clone, env: NPM }),
      );
      installed = await installGlobally(join(folder, filename));
    }, 600_000);

    test('serves and syncs, and its client calls the server, imported or required', () =>
      serveAndSync(installed, async (url) => {
        const token = readFileSync(join(installed.prefix, 'data/admin-token'), 'utf8').trim();
        const call = `new PithClient(${JSON.stringify({ url, token })})
          .get('repositories/:repoId/', { params: { repoId: 'own' } })
          .then(({ id, content_unit_counts }) => console.log(id, content_unit_counts.rpm));`;
        const cwd = consumerOf(installed);
        writeFileSync(join(cwd, 'call.mjs'), `import { PithClient } from 'pith/client'; ${call}`);
        writeFileSync(join(cwd, 'call.cjs'), `const { PithClient } = require('pith/client'); ${call}`);
        for (const file of ['call.mjs', 'call.cjs'])
          expect(await runOk(process.execPath, [file], { cwd })).toBe('own 1\n');
      }));

    test("has the client's types, which need no other package and refuse a wrong field", async () => {
      const cwd = consumerOf(installed);
      const lines = [
        "import { PithClient } from 'pith/client';",
        "const pith = new PithClient({ url: '' });",
        "pith.post('repositories/', { body: { id: 'own' } }).then(({ id }) => id.length);",
        "pith.post('repositories/', { body: { id: 'own', misspelt: 1 } });",
        "pith.post('repositories/', { body: { id: 'own' } }).then((reply) => reply.absent);",
      ];
      const files = ['use.cts', 'use.mts'];
      for (const file of files) writeFileSync(join(cwd, file), lines.join('\n'));
      const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
      const { stdout } = await run(process.execPath, [tsc, '--noEmit', '--strict', '--module', 'nodenext', ...files], {
        cwd,
      });
      expect(stdout.match(/^\S+\(\d+/gm)).toEqual(files.flatMap((file) => [`${file}(4`, `${file}(5`]));
    });

    test('synthesises itself and exports its construct', async () => {
      // test/infra runs CloudFormation's validator, which is most of a synthesis.
      const options = { cwd: consumerOf(installed), env: { CDK_VALIDATION: 'false' } };
      expect(await runOk(installed.bin('pith'), ['deploy', 'synth', '-c', 'stackName=Own'], options)).toContain(
        'Own-download',
      );
      const app = `const cdk = require('aws-cdk-lib'), { Pith } = require('pith'), app = new cdk.App({ outdir: 'out' }), stack = new cdk.Stack(app, 'Host');
        const role = new cdk.aws_iam.Role(stack, 'Operator', { assumedBy: new cdk.aws_iam.AccountRootPrincipal() });
        new Pith(stack, 'Mirror').grantLogin(role);
        console.log(JSON.stringify(app.synth().getStackByName('Host').template));`;
      expect(await runOk(process.execPath, ['-e', app], options)).toContain('execute-api:Invoke');
      expect(existsSync(join(installed.folder, 'dist/types/infra/index.d.ts'))).toBe(true);
    });

    test.each(['dist', 'dist/functions'])('has the notices in %s', (folder) => {
      expect(readFileSync(join(installed.folder, folder, 'THIRD-PARTY-NOTICES.txt'), 'utf8')).toMatch(/^zod \d/m);
    });
  });

  test('a git URL, installed globally, serves and syncs, and has every dependency', async () => {
    const installed = await installGlobally(`git+file://${ROOT}`);
    await serveAndSync(installed);
    await runOk('npm', ['ls', '--global', '--all', '--prefix', installed.prefix]);
  }, 600_000);
});
