import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const OTHER_COMMANDS = ['bootstrap', 'synth', 'diff', 'destroy'];

/** Runs the CDK on the built app: `deploy`, unless the first argument is another of its commands. Gives its exit code. */
export async function deploy(args: string[]): Promise<number> {
  const cdk = join(dirname(createRequire(import.meta.url).resolve('aws-cdk/package.json')), 'bin', 'cdk');
  // The CDK strips the quotes from a value that both begins and ends with one, so Node is found through PATH.
  const app = `node "${fileURLToPath(new URL('../infra/app.js', import.meta.url))}"`;
  const command = OTHER_COMMANDS.includes(args[0] ?? '') ? args : ['deploy', ...args];
  const output = await mkdtemp(join(tmpdir(), 'pith-cdk-'));
  try {
    const PATH = [dirname(process.execPath), process.env.PATH].join(delimiter);
    const env = { ...process.env, PATH, CDK_DISABLE_CLI_TELEMETRY: 'true' };
    const child = spawn(
      process.execPath,
      [cdk, '--app', app, '--output', output, '--no-notices', '--no-version-reporting', ...command],
      {
        stdio: 'inherit',
        env,
      },
    );
    const [code] = (await once(child, 'exit')) as [number | null];
    return code ?? 1;
  } finally {
    await rm(output, { recursive: true, force: true });
  }
}
