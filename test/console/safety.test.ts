import { button, link, rowsOf, seriousFaults, useBrowser, visit } from '../support/browser';
import { updateinfoXml, useServer } from '../support/mirrors';
import { needs } from '../support/needs';
import { apiRepo } from '../support/operations';
import { buildRepo } from '../support/repo-builder';
import { treeinfoText } from '../support/trees';

const markup = (id) => `<img id=${id} src=x onerror=alert(1)><script>alert(2)</script>`;
const escaped = (id) => markup(id).replaceAll('<', '&lt;');
const SCRIPT_URL = 'javascript:alert(3)';

const STEAL = "document.documentElement.setAttribute('loot', localStorage.getItem('pith.session'));";
const TREE_FILES = {
  'images/page.html': `<!DOCTYPE html><script>${STEAL}</script>`,
  // Served as XML, in which a browser runs XHTML's scripts.
  'images/page.xml': `<html xmlns="http://www.w3.org/1999/xhtml"><script>${STEAL}</script></html>`,
  'images/steal.js': STEAL,
};

const HOSTILE = {
  packages: [{ name: 'bad', summary: markup('summary'), description: markup('description'), url: SCRIPT_URL }],
  updateinfo:
    updateinfoXml(`<update type="security"><id>BAD-1</id><title>${escaped('title')}</title><severity>${escaped('severity')}</severity>
    <description>${escaped('erratum')}</description><pkglist/><references>
    <reference type="self" href="${SCRIPT_URL}" title="plain"/><reference type="other" href=" JaVa&#9;Script:alert(4)" title="disguised"/>
    <reference type="other" href="data:text/html,x" title="data"/><reference type="other" href="https://example.org/ok" title="sound"/>
    </references></update>`),
  files: { ...TREE_FILES, '.treeinfo': treeinfoText({ Base: '.' }, TREE_FILES) },
};

needs('chromium').describe('with a hostile upstream', () => {
  const site = useServer();
  const browser = useBrowser();
  let [page, firstLoad] = [];

  beforeAll(async () => {
    const { url } = await site.upstream(await buildRepo(HOSTILE));
    const settings = {
      notes: { [markup('key')]: markup('note') },
      display_name: markup('name'),
      description: markup('about'),
    };
    await (await apiRepo(site.server, { id: 'bad', feed: { feed: url }, ...settings })).act('sync', {
      message: markup('message'),
    });
    page = await browser.signIn(site.server);
    firstLoad = [...page.asked];
  });

  test('the fleet takes three requests with signing in, and the first load is under 200 KB', async () => {
    const paths = firstLoad.map((request) => new URL(request.url()).pathname.replace(/main-\w+/, 'main'));
    expect(paths).toEqual([
      '/console/',
      '/console/assets/main.js',
      ...['sessions', 'whoami', 'overview'].map((path) => `/pulp/api/v2/${path}/`),
    ]);
    const sizes = await Promise.all(firstLoad.map((request) => request.sizes()));
    expect(sizes.reduce((sum, { responseBodySize }) => sum + responseBodySize, 0)).toBeLessThan(200_000);
    expect(await rowsOf(page, 'Repositories')).toEqual([expect.stringContaining(markup('name'))]);
  });

  test.each([
    ['packages?name=bad', ['summary', 'description', 'key', 'note', 'name', 'about']],
    ['errata?name=BAD-1', ['title', 'severity', 'erratum']],
    ['versions?from=0&to=1', ['message', 'title']],
  ])('markup stays text in %s', async (path, ids) => {
    await visit(page, `repositories/bad/${path}`);
    const text = await page.locator('body').textContent();
    for (const id of ids) expect(text).toContain(markup(id));
    expect(await page.locator('body :is(img, script)').count()).toBe(0);
    const protocols = await page.evaluate('[...document.links].map(({ protocol }) => protocol)');
    expect(protocols.filter((protocol) => !/^https?:$/.test(protocol))).toEqual([]);
    expect(page.problems).toEqual([]);
  });

  test('of the links that it wrote, only a web address is one', async () => {
    await visit(page, 'repositories/bad/errata?name=BAD-1');
    expect(await link(page, 'sound').getAttribute('href')).toBe('https://example.org/ok');
    for (const title of ['plain', 'disguised', 'data']) {
      await page.getByText(title, { exact: true }).click();
      expect(await link(page, title).count()).toBe(0);
    }
    await button(page, 'Close').click();
    expect([page.context().pages().length, page.problems]).toEqual([1, []]);
  });

  test("a file of its install tree cannot read the session, though it has the console's origin", async () => {
    const url = (name) => `${site.server.url}/pulp/repos/bad/images/${name}`;
    const tab = await page.context().newPage();
    const loot = () => tab.evaluate('document.documentElement.getAttribute("loot")');
    await expect(tab.goto(url('page.html'))).rejects.toThrow('Download is starting');
    await tab.goto(url('page.xml'));
    expect([await loot(), await tab.evaluate('origin')]).toEqual([null, 'null']);

    // Without the header the same file does read it, so that is what stops it.
    await tab.route(url('page.xml'), async (route) => {
      const response = await route.fetch();
      const { 'content-security-policy': _, ...headers } = response.headers();
      await route.fulfill({ response, headers });
    });
    await tab.reload();
    expect(await loot()).toMatch(/^pith_session_/);
    await tab.close();
  });

  test('the policy keeps the console itself from running a mirrored script, taking markup or calling out', async () => {
    const elsewhere = await site.upstream(new Map());
    const outcomes = await page.evaluate(`Promise.all([
      () => import('/pulp/repos/bad/images/steal.js'),
      () => { document.body.appendChild(document.createElement('script')).src = '/pulp/repos/bad/images/steal.js'; },
      () => { document.createElement('div').innerHTML = '<b>x</b>'; },
      () => fetch('${elsewhere.url}', { mode: 'no-cors' }),
    ].map((attempt) => Promise.resolve().then(attempt).then(() => 'allowed', () => 'refused')))`);
    expect([outcomes, elsewhere.requests]).toEqual([Array(4).fill('refused'), []]);
    expect(page.asked.filter((request) => request.url().endsWith('steal.js') && !request.failure())).toEqual([]);
  });

  test('axe does find a fault that is put into the page', async () => {
    await page.evaluate('void document.querySelector("main").append(document.createElement("input"))');
    expect(await seriousFaults(page)).toContainEqual(expect.stringMatching(/^label: /));
  });
});
