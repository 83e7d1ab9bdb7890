import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { named, published, until } from '../support/mirrors';
import { needs } from '../support/needs';
import { buildRepo } from '../support/repo-builder';
import { runOk, scratchDir } from '../support/tools';
import { serveUpstream } from '../support/upstream';

const ROOT = resolve(__dirname, '../..');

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

async function installAndSync(source) {
  const project = scratchDir();
  writeFileSync(join(project, 'package.json'), '{}');
  await runOk('npm', ['install', '--prefer-offline', '--no-audit', '--allow-git=all', source], { cwd: project });
  const env = { ...process.env, HOME: project, XDG_CONFIG_HOME: project };
  const bin = (name) => join(project, 'node_modules/.bin', name);
  const upstream = await serveUpstream(await buildRepo({ packages: named('installed') }));
  // No token and no URL are given: the CLI finds what the server saved.
  await whileRunning(
    [bin('pith'), 'serve', '--port', '0', '--data-dir', join(project, 'data')],
    { env },
    /ready at (\S+)\s/,
    async ([, url]) => {
      await runOk(bin('pulp-admin'), ['rpm', 'repo', 'create', '--repo-id', 'own', '--feed', upstream.url], { env });
      await runOk(bin('pulp-admin'), ['rpm', 'repo', 'sync', 'run', '--repo-id', 'own'], { env });
      expect(await published(`${url}/pulp/repos/own/`).whole()).toEqual(['installed-1.0']);
    },
  ).finally(upstream.close);
  return { project, pith: bin('pith') };
}

// These install from the registry, which the ordinary test command does not count on.
needs('registry', 'git').describe('outside the checkout', () => {
  test('the packed package serves, syncs, synthesises itself and exports its construct', async () => {
    const folder = scratchDir();
    const [{ filename }] = JSON.parse(
      await runOk('npm', ['pack', '--json', '--pack-destination', folder], { cwd: ROOT }),
    );
    const { project, pith } = await installAndSync(join(folder, filename));
    expect(await runOk(pith, ['deploy', 'synth', '-c', 'stackName=Own'], { cwd: project })).toContain('Own-download');
    const app = `const cdk = require('aws-cdk-lib'), { Pith } = require('pith'), app = new cdk.App({ outdir: 'out' }), stack = new cdk.Stack(app, 'Host');
      const role = new cdk.aws_iam.Role(stack, 'Operator', { assumedBy: new cdk.aws_iam.AccountRootPrincipal() });
      new Pith(stack, 'Mirror').grantLogin(role);
      console.log(JSON.stringify(app.synth().getStackByName('Host').template));`;
    expect(await runOk(process.execPath, ['-e', app], { cwd: project })).toContain('execute-api:Invoke');
  }, 400_000);

  test('a git URL serves and syncs', () => installAndSync(`git+file://${ROOT}`), 400_000);

  test('npm start alone, in a fresh clone, mirrors the demo and says how to point dnf at it', async () => {
    const [clone, home] = [join(scratchDir(), 'clone'), join(scratchDir(), 'home')];
    mkdirSync(home);
    await runOk('git', ['clone', '--quiet', ROOT, clone]);
    const env = { ...process.env, XDG_CONFIG_HOME: home, PORT: '0', npm_config_prefer_offline: 'true' };
    await whileRunning(
      ['npm', 'start'],
      { cwd: clone, env },
      /dnf --repofrompath=demo,(\S+) [\s\S]*Ctrl-C stops/,
      async ([, url]) => {
        expect((await published(url).whole()).length).toBeGreaterThan(1);
        expect(await runOk('npx', ['--no-install', 'pith', 'rpm', 'repo', 'list'], { cwd: clone, env })).toContain(
          'demo',
        );
      },
    );
  }, 400_000);
});
