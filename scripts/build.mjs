// Builds dist/: the Lambdas' one asset with the console, the CLI with local mode, the client, the construct, the edge
// function and the template. prepare.mjs adds the type declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { thirdPartyNotices } from './notices.mjs';
import { filesIn, whenChanged } from './when-changed.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const common = /** @type {const} */ ({
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  legalComments: 'eof',
  metafile: true,
});

/**
 * Split, so that what is imported lazily is loaded lazily, and local mode's handlers share their code.
 * @param {string} outdir
 * @param {string[] | Record<string, string>} entryPoints
 * @param {string[]} external
 */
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

/**
 * `pith/client`. It is built for no platform, so the build fails if it comes to need a module of Node's.
 * @param {'esm' | 'cjs'} format
 * @param {string} name
 */
const client = (format, name) =>
  build({ ...common, platform: 'neutral', entryPoints: ['client/index.ts'], outfile: `dist/client/${name}`, format });

/**
 * The web console, which the API's Lambda serves from this folder. It is one script, so that a page which was loaded
 * before an upgrade never asks for a part that has gone.
 * @param {string} folder
 */
async function webConsole(folder) {
  const result = await build({
    ...common,
    platform: 'browser',
    target: ['chrome123', 'firefox128', 'safari17.5'],
    format: 'esm',
    minify: true,
    define: { 'process.env.NODE_ENV': '"production"' },
    entryPoints: ['console/main.tsx', 'console/styles/index.css'],
    entryNames: '[name]-[hash]',
    outdir: folder,
    write: false,
  });
  mkdirSync(folder, { recursive: true });
  for (const { path, contents } of result.outputFiles) {
    if (path.endsWith('.css')) writeFileSync(join(folder, 'styles.css'), contents);
    else writeFileSync(join(folder, `${basename(path)}.gz`), gzipSync(contents, { level: 9 }));
  }
  return result;
}

const SOURCES = ['cli', 'client', 'console', 'functions', 'local', 'shared'];

await whenChanged('dist/.programs', SOURCES.flatMap(filesIn), async () => {
  const bundles = await Promise.all([
    modules('dist/functions', filesIn('functions')),
    webConsole('dist/functions/console'),
    modules(
      'dist/cli',
      { main: 'cli/main.ts', worker: 'local/worker.ts', 'check-description': 'cli/check-description.ts' },
      ['dynalite'],
    ),
    client('esm', 'index.mjs'),
    client('cjs', 'index.js'),
  ]);
  chmodSync('dist/cli/main.mjs', 0o755);
  const notices = thirdPartyNotices(bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs)));
  for (const folder of ['dist', 'dist/functions']) writeFileSync(join(folder, 'THIRD-PARTY-NOTICES.txt'), notices);
});

// The template also names the asset's hash, which local mode, its only reader, does not use.
await whenChanged('dist/.stack', ['shared/constants.ts', ...filesIn('infra')], async () => {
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
    // CloudFormation's validator is most of a synthesis. It runs in test/infra, and at every deployment.
    execFileSync(process.execPath, ['dist/infra/app.js'], {
      stdio: 'inherit',
      env: { ...process.env, CDK_OUTDIR: assembly, CDK_CONTEXT_JSON: '{}', CDK_VALIDATION: 'false' },
    });
    copyFileSync(join(assembly, 'Pith.template.json'), 'dist/template.json');
  } finally {
    rmSync(assembly, { recursive: true, force: true });
  }
});
