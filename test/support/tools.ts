import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sharedTool } from './needs';

const scratchDirs = [];
globalThis.afterAll?.(() => {
  for (const dir of scratchDirs) rmSync(dir, { recursive: true, force: true });
});

/** A new directory, removed when the test file ends. */
export function scratchDir() {
  scratchDirs.push(mkdtempSync(join(tmpdir(), 'pith-test-')));
  return scratchDirs.at(-1);
}

/** Runs a command without blocking this process's servers. A non-zero exit is a result, not an error. */
export function run(command, args = [], { input, env, cwd } = {}) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve, reject) => {
    const child = spawn(command, args, {
      cwd,
      env: { ...process.env, LC_ALL: 'C.UTF-8', no_proxy: '127.0.0.1,localhost', ...env },
    });
    const output = { stdout: '', stderr: '' };
    for (const name of Object.keys(output)) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    child.on('error', reject).on('close', (code) => resolve({ code: code ?? -1, ...output }));
    // A command may exit without reading its input.
    child.stdin.on('error', () => {}).end(input);
  });
}

/** The command's output; throws unless it exits with 0. */
export async function runOk(command, args = [], options = {}) {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${code}\n${stdout}${stderr}`);
  return stdout;
}

/** Compares two repositories, as directories or URLs, and throws if they differ. */
export const repodiff = (upstream, mirror, ...flags) => runOk(sharedTool('repodiff'), [upstream, mirror, ...flags]);

/** A dnf with its own root, settings and cache, that knows only the given repositories and answers yes. */
export function dnfClient(repositories, mainOptions = {}) {
  const dir = scratchDir();
  const root = join(dir, 'root');
  mkdirSync(root);
  const section = (id, options) => [`[${id}]`, ...Object.entries(options).map(([key, value]) => `${key}=${value}`)];
  const lines = section('main', {
    plugins: 0,
    gpgcheck: 0,
    assumeyes: 1,
    reposdir: join(dir, 'no-repos'),
    module_platform_id: 'platform:el8',
    skip_if_unavailable: 0,
    metadata_expire: 0,
    ...mainOptions,
  });
  for (const [id, repository] of Object.entries(repositories)) {
    lines.push(
      ...section(id, { name: id, ...(typeof repository === 'string' ? { baseurl: repository } : repository) }),
    );
  }
  const config = join(dir, 'dnf.conf');
  writeFileSync(config, `${lines.join('\n')}\n`);
  const base = ['--config', config, '--installroot', root, '--releasever', '8'];
  return {
    root,
    // repoclosure, reposync and download are plugins.
    run: (...args) => {
      const plugins = args.some((arg) => /^(repoclosure|reposync|download)$/.test(arg))
        ? ['--setopt=plugins=1', '--disableplugin=local']
        : [];
      return run('dnf', [...base, ...plugins, ...args], { env: { HOME: dir } });
    },
  };
}
