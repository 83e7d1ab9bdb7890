import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
  // Whatever else tries to leave this machine fails here.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

/** The `chromium` on the path, without a window. */
export function launchBrowser() {
  const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim();
  // Only a test that has a browser pays for loading this.
  return require('playwright-core').chromium.launch({ executablePath, args: QUIET });
}

/** A tab of a new profile. `problems` gathers what the browser logs as an error, and `requests` all that it asks for. */
export async function openTab(browser, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  context.setDefaultTimeout(60_000);
  const [problems, requests] = [[], []];
  context.on(
    'console',
    (message) => message.type() === 'error' && problems.push(`${message.text()} ${message.location().url}`),
  );
  context.on('weberror', (error) => problems.push(String(error.error().stack)));
  context.on('dialog', (dialog) => problems.push(`A dialog opened: ${dialog.message()}`) && dialog.dismiss());
  context.on('request', (request) => requests.push(request));
  return Object.assign(await context.newPage(), { problems, asked: requests });
}

/** Waits until nothing on the page says that it is loading. */
export async function settled(page) {
  await page.locator('main h1').waitFor();
  await page.locator('.loading, [aria-busy=true]').first().waitFor({ state: 'detached' });
}

/** What axe finds that is serious or critical. */
export async function seriousFaults(page) {
  if (!(await page.evaluate('"axe" in window')))
    await page.evaluate(readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8'));
  const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html.slice(0, 200)} ${failureSummary}`),
    );
}

/** One browser for the enclosing `describe`. `signIn` gives a new profile's tab, with a session of the token. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());
  return {
    openTab: (options = undefined) => openTab(browser, options),
    async signIn(server, path = '', token = undefined) {
      const page = await openTab(browser);
      const { code } = (await server.api('POST', 'sign_in_codes/', undefined, token)).body;
      await page.goto(`${server.url}/console/${path}#code=${code}`);
      await page.getByRole('button', { name: 'Sign out' }).waitFor();
      await settled(page);
      return page;
    },
  };
}

/** Goes to a page without loading the console again, as Back and Forward do. */
export async function visit(page, path) {
  await page.evaluate(
    `history.pushState(null, '', ${JSON.stringify(`/console/${path}`)}); new Promise((drawn) => setTimeout(drawn))`,
  );
  await settled(page);
}

export const link = (within, name) => within.getByRole('link', { name, exact: true });
export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const rowsOf = async (within, table) =>
  (await within.getByRole('table', { name: table }).locator('tbody tr').allInnerTexts()).map((text) =>
    text.replace(/\s+/g, ' ').trim(),
  );
