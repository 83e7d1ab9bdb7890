import { spawn } from 'node:child_process';
import { CONSOLE_PATH } from '../../shared/constants';
import { command } from '../framework/command';
import { toggle } from '../framework/options';

/** A browser that was started for this keeps running, so only an early failure is waited for. */
const OPENING_MILLISECONDS = 2000;

function opener(): [program: string, ...args: string[]] | undefined {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (BROWSER) return [BROWSER];
  if (process.platform === 'darwin') return ['open'];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : undefined;
}

function openInBrowser(url: string): Promise<boolean> {
  const [program, ...args] = opener() ?? [];
  if (program === undefined) return Promise.resolve(false);
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, OPENING_MILLISECONDS, true);
    const settle = (isOpen: boolean): void => {
      clearTimeout(timer);
      resolve(isOpen);
    };
    spawn(program, [...args, url], { stdio: 'ignore', detached: true })
      .on('error', () => settle(false))
      .on('exit', (code) => settle(code === 0))
      .unref();
  });
}

export const consoleCommands = [
  command({
    path: 'console',
    summary: 'open the web console in a browser, signed in',
    notes:
      'The link works once, within two minutes, and gives the browser what your token may do. BROWSER names the program.',
    options: { print: toggle('only print the link') },
    examples: ['', '--print'],
    async run({ client, options, out }) {
      const { code, expires } = await client.post('sign_in_codes/');
      const url = `${new URL(CONSOLE_PATH, (await client.connect()).target.url)}#code=${code}`;
      if (options.print) out.line(url);
      else if (await openInBrowser(url))
        out.line(`Opened the console. If no window shows it, open this within two minutes:\n${url}`);
      else out.line(`No browser could be started. Open this within two minutes:\n${url}`);
      return { url, expires };
    },
  }),
];
