import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** What only the tests and the linter use. It is most of the packages, and building or running Pith does without it. */
const CHECKING_TOOLS =
  /^(@biomejs\/|@cloud-copilot\/|@swc\/|(@types\/jest|axe-core|cdk-nag|dependency-cruiser|fast-check|fauxqs|jest|playwright-core)$)/;
const STAGE = '.cache/install';

/** @param {string} path */
const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {});

/**
 * package.json's dependencies, without its scripts: the caller builds for itself.
 * @param {boolean} withTools
 */
function manifest(withTools) {
  const { scripts: _, devDependencies = {}, ...rest } = readJson('package.json');
  const wanted = Object.entries(devDependencies).filter(([name]) => withTools || !CHECKING_TOOLS.test(name));
  return { ...rest, devDependencies: Object.fromEntries(wanted) };
}

/**
 * Whether a dependency is absent, or any package has another version than the lock file's.
 * @param {{ withTools: boolean }} options
 */
export function lacksDependencies({ withTools }) {
  const { dependencies, devDependencies } = manifest(withTools);
  const direct = Object.keys({ ...dependencies, ...devDependencies }).map((name) => `node_modules/${name}`);
  const installed = readJson('node_modules/.package-lock.json').packages ?? {};
  return Object.entries(readJson('package-lock.json').packages ?? {}).some(([path, { version, optional }]) =>
    installed[path]
      ? installed[path].version !== version
      : direct.includes(path) || (withTools && path !== '' && !optional),
  );
}

/**
 * Installs the lock file's versions. npm's output is shown only if it fails, which ends this process.
 * @param {{ withTools: boolean }} options
 */
export function installDependencies({ withTools }) {
  console.error(`Installing Pith's dependencies${withTools ? ' and test tools' : ''}. This takes a minute or so.`);
  // npm cannot leave out some of a package.json's dependencies, so it works on a copy that lacks them.
  mkdirSync(STAGE, { recursive: true });
  writeFileSync(join(STAGE, 'package.json'), JSON.stringify(manifest(withTools)));
  for (const name of ['package-lock.json', '.npmrc'].filter(existsSync)) copyFileSync(name, join(STAGE, name));
  // An npm that runs this script passes its own settings down, and these three would install elsewhere or not at all.
  const flags = ['--global=false', '--location=project', '--dry-run=false'];
  const { status, stdout, stderr, error } = spawnSync('npm', ['ci', '--include=dev', '--loglevel=notice', ...flags], {
    cwd: STAGE,
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    shell: process.platform === 'win32',
  });
  if (status !== 0) {
    console.error(`${stdout ?? ''}${stderr ?? ''}The dependencies could not be installed. ${error?.message ?? ''}`);
    process.exit(status ?? 1);
  }
  rmSync('node_modules', { recursive: true, force: true });
  renameSync(join(STAGE, 'node_modules'), 'node_modules');
  rmSync(STAGE, { recursive: true });
}
