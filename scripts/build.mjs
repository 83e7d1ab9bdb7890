// Builds dist/: the Lambdas' one asset, the CLI with local mode, the construct, the edge function and the template.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => /\.\w+$/.test(name))
    .map((name) => join(folder, name))
    .sort();

/** Runs a step unless its inputs are as when it last ran. The mark lies in its output, so it goes when that does. */
async function whenChanged(mark, inputs, step) {
  const hash = createHash('sha256');
  for (const input of ['scripts/build.mjs', 'package.json', ...inputs]) hash.update(input).update(readFileSync(input));
  const digest = hash.digest('hex');
  if (existsSync(mark) && readFileSync(mark, 'utf8') === digest) return;
  rmSync(mark, { force: true });
  await step();
  writeFileSync(mark, digest);
}

const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning', legalComments: 'eof' };

/** Split, so that what is imported lazily is loaded lazily, and local mode's handlers share their code. */
function modules(outdir, entryPoints, external = []) {
  rmSync(outdir, { recursive: true, force: true });
  return build({
    ...common,
    entryPoints,
    outdir,
    external,
    format: 'esm',
    splitting: true,
    mainFields: ['module', 'main'],
    outExtension: { '.js': '.mjs' },
    banner: {
      js: "import { createRequire as pithRequire } from 'node:module'; const require = pithRequire(import.meta.url);",
    },
  });
}

const locks = existsSync('package-lock.json') ? ['package-lock.json'] : [];

await whenChanged(
  'dist/.programs',
  [...locks, ...['cli', 'functions', 'local', 'shared'].flatMap(filesIn)],
  async () => {
    await Promise.all([
      modules('dist/functions', filesIn('functions')),
      modules('dist/cli', { main: 'cli/main.ts', worker: 'local/worker.ts' }, ['dynalite']),
    ]);
    chmodSync('dist/cli/main.mjs', 0o755);
  },
);

// The template also names the asset's hash, which local mode, its only reader, does not use.
await whenChanged('dist/.stack', [...locks, 'shared/constants.ts', ...filesIn('infra')], async () => {
  copyFileSync('infra/edge-function.js', 'dist/edge.js');
  await build({
    ...common,
    entryPoints: ['infra/index.ts', 'infra/app.ts'],
    outdir: 'dist/infra',
    format: 'cjs',
    packages: 'external',
  });
  const assembly = mkdtempSync(join(tmpdir(), 'pith-synth-'));
  try {
    execFileSync(process.execPath, ['dist/infra/app.js'], {
      stdio: 'inherit',
      env: { ...process.env, CDK_OUTDIR: assembly, CDK_CONTEXT_JSON: '{}' },
    });
    copyFileSync(join(assembly, 'Pith.template.json'), 'dist/template.json');
  } finally {
    rmSync(assembly, { recursive: true, force: true });
  }
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'infra'], { stdio: 'inherit' });
});
