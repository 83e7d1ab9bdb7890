import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/**
 * Runs the real tinyproxy on loopback, with a password: guard with `needs('tinyproxy')`, and `await stop()` afterwards.
 * `requests()` gives the request lines that it has seen.
 */
export async function startTinyproxy({ user = 'me', password = 'letmein' } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'pith-tinyproxy-'));
  const [config, logFile] = [join(folder, 'config'), join(folder, 'log')];
  // It cannot be told to choose a port itself.
  const port = await freePort();
  const lines = [`Port ${port}`, 'Listen 127.0.0.1', `BasicAuth ${user} ${password}`, `LogFile "${logFile}"`];
  writeFileSync(config, [...lines, 'LogLevel Info', 'MaxClients 100', 'Timeout 60', ''].join('\n'));
  const child = spawn('tinyproxy', ['-d', '-c', config], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  const log = () => (existsSync(logFile) ? readFileSync(logFile, 'utf8') : '');
  while (!log().includes('Accepting connections')) {
    if (child.exitCode !== null) throw new Error(`tinyproxy did not start: ${log()}`);
    await sleep(10);
  }
  return {
    host: '127.0.0.1',
    port,
    user,
    password,
    requests: () => [...log().matchAll(/Request \(file descriptor \d+\): (.*) HTTP/g)].map((match) => match[1]),
    async stop() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
