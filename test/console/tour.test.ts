import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isoTime } from '../../shared/time';
import { button, link, rowsOf, seriousFaults, settled, useBrowser, visit } from '../support/browser';
import {
  compsXml,
  erratumXml,
  moduleYaml,
  named,
  published,
  until,
  updateinfoXml,
  useServer,
} from '../support/mirrors';
import { needs } from '../support/needs';
import { apiRepo, succeeded } from '../support/operations';
import { buildRepo } from '../support/repo-builder';
import { buildRpm } from '../support/rpm-builder';
import { startTask } from '../support/tasks';
import { scratchDir } from '../support/tools';

const CVE = 'CVE-2099-0001';
const FIRST = {
  packages: [{ name: 'shell', requires: ['lib'] }, ...named('lib', 'stream')],
  updateinfo: updateinfoXml(erratumXml('OLD-1', { packages: [['shell']] })),
  comps: compsXml({ base: ['shell'] }),
  modules: moduleYaml('stream', 'one', ['stream-0:1.0-1.noarch']),
};
const FIXED = {
  ...FIRST,
  packages: [...FIRST.packages, { name: 'lib', version: '2.0' }],
  updateinfo: updateinfoXml(
    erratumXml('OLD-1', { packages: [['shell']] }),
    erratumXml('FIX-2', { packages: [['lib', '2.0']], cve: CVE }),
  ),
};

// The tests share one tab, and each goes on from where the last one left it.
needs('chromium').describe('an operator in a browser', () => {
  const site = useServer();
  const browser = useBrowser();
  let [page, upstream, held] = [];

  const dialog = () => page.getByRole('dialog');
  const seen = (text, within = page) => within.getByText(text).first().waitFor();
  const served = (path = 'repos/base') => published(`${site.server.url}/pulp/${path}/`).labels();
  const commandIn = (within) => within.locator('.copyable.small pre').last().innerText();
  /** Runs the command that the page shows. */
  const runShown = async (within) => site.server.pith((await commandIn(within)).replace(/^pith /, ''));

  /** Packages are held back until the function that this gives is called. */
  function holdPackages() {
    let release;
    held = new Promise((resolve) => (release = resolve));
    return release;
  }

  const dismissNotices = () =>
    page.evaluate(`document.querySelectorAll('[aria-label=Dismiss]').forEach((one) => one.click())`);

  async function isAccessible() {
    await settled(page);
    expect(await seriousFaults(page)).toEqual([]);
  }

  async function confirm(submit) {
    await button(dialog(), submit).click();
    await button(dialog(), 'Done').click();
    await dialog().waitFor({ state: 'detached' });
  }

  beforeAll(async () => {
    upstream = await site.upstream(FIRST, {
      intercept: async ({ url }) => void (url.endsWith('.rpm') && (await held)),
    });
    page = await browser.openTab();
  });

  afterEach(() => expect(page.problems.splice(0)).toEqual([]));

  test('signs in by the link of "pith console", and is offered to mirror a feed', async () => {
    await page.goto(site.server.url);
    await seen('Sign in to Pith');
    await isAccessible();
    await page.goto((await site.server.pith('console --print')).trim());
    await seen('There are no repositories yet');
    expect(page.url()).toBe(`${site.server.url}/console/`);
    await isAccessible();
  });

  test('mirrors a feed by keyboard, and watches the sync', async () => {
    const release = holdPackages();
    await link(page, 'Mirror a feed').press('Enter');
    await dialog().waitFor();
    await page.keyboard.type(upstream.url);
    await page.keyboard.press('Tab');
    await page.keyboard.type('base\n');
    await seen('0 of 3 packages', dialog());
    await isAccessible();
    await seen('0 of 3 packages', page.getByRole('table'));
    release();
    await button(dialog(), 'Open base').press('Enter');
    await link(page, 'shell').waitFor();
    expect(await served()).toEqual(['lib-1.0', 'shell-1.0', 'stream-1.0']);
    await isAccessible();
  });

  test("shows a package's dependencies, a group's packages and a module's", async () => {
    for (const [tab, name, content] of [
      [/^Packages/, 'shell', 'lib'],
      [/^Groups/, 'base', 'shell'],
      [/^Modules/, 'stream', 'stream-0:1.0-1.noarch'],
    ]) {
      await page.getByRole('link', { name: tab }).click();
      await page.getByRole('table').getByRole('link', { name }).click();
      await dialog().getByRole('listitem').getByText(content, { exact: true }).waitFor();
      if (name === 'shell') await isAccessible();
      await page.keyboard.press('Escape');
      await dialog().waitFor({ state: 'detached' });
      expect(await page.evaluate('document.activeElement.textContent')).toBe(name);
    }
  });

  test('cancels a sync, and runs it again', async () => {
    await site.server.api('POST', 'repo_groups/', { id: 'el', repo_ids: ['base'] });
    await visit(page, 'releases');
    await link(page, 'New release…').click();
    await dialog().getByLabel('Name').fill('one');
    await confirm('Create the release');

    const release = holdPackages();
    upstream.set(await buildRepo(FIXED));
    await link(page, 'Fleet').click();
    await button(page, 'Sync base').click();
    await link(page, 'Tasks').click();
    await button(page, 'Cancel the sync of base').click();
    const newest = page.locator('tbody tr').first();
    await seen('Canceled', newest);
    await isAccessible();
    release();
    expect(await served()).not.toContain('lib-2.0');
    await newest.getByRole('button', { name: 'Run again' }).click();
    await seen('Version 2: 2 added', newest);
    await link(newest, 'Sync').click();
    await link(page, 'FIX-2').waitFor();
    await isAccessible();
    await dismissNotices();
  });

  test('finds an erratum by its CVE, at a URL that opens in another tab', async () => {
    await link(page, 'Fleet').click();
    await link(page.getByRole('table'), '2').click();
    await link(page, 'OLD-1').waitFor();
    await page.keyboard.type('/cve-2099');
    await link(page, 'OLD-1').waitFor({ state: 'detached' });
    expect((await runShown(page)).match(/^\S+-\d/gm)).toEqual(['FIX-2']);
    await link(page, 'FIX-2').click();
    await seen('lib-2.0-1.noarch', dialog());
    await isAccessible();
    const other = await page.context().newPage();
    await other.goto(page.url());
    await seen('About FIX-2', other.getByRole('dialog'));
    await settled(other);
    expect(await rowsOf(other, 'errata')).toEqual([expect.stringContaining('FIX-2')]);
    await other.close();
  });

  test('uploads a dropped file and a chosen one, and is asked before other bytes replace a package', async () => {
    await visit(page, 'repositories/base/upload');
    const files = { 'ours.rpm': buildRpm({ name: 'ours', requires: ['absent'] }), 'notes.txt': Buffer.from('x') };
    const dataTransfer = await page.evaluateHandle(`(() => {
      const data = new DataTransfer();
      for (const [name, { data: bytes }] of ${JSON.stringify(Object.entries(files))}) data.items.add(new File([new Uint8Array(bytes)], name));
      return data;
    })()`);
    await page.getByText('Drop files here').dispatchEvent('drop', { dataTransfer });
    await seen('Left out, as not of these kinds: notes.txt');
    const rebuilt = join(scratchDir(), 'shell.rpm');
    writeFileSync(rebuilt, buildRpm({ name: 'shell', summary: 'Rebuilt' }));
    await page.getByLabel('Drop files here').setInputFiles(rebuilt);
    await page.getByLabel('Message').fill("Ours, and it's new");
    await isAccessible();
    await button(page, 'Upload 2 files').click();
    await seen('this would lose content');
    expect(await served()).not.toContain('ours-1.0');
    await button(page, 'Go on anyway').click();
    await button(page, 'Upload more').waitFor();
    expect(await served()).toContain('ours-1.0');
    await until(
      async () => (await site.server.api('GET', 'content/uploads/')).body.upload_ids.length === 0,
      'the uploads to go',
    );
  });

  test('compares two versions', async () => {
    await link(page, 'Versions').click();
    await link(page, 'Changes in version 3').waitFor();
    await page.getByLabel('From version').selectOption('1');
    await seen('1 upgraded');
    expect(await rowsOf(page, 'Changes')).toEqual([
      'lib-2.0-1-noarch Upgraded Package from lib-1.0-1-noarch',
      'ours-1.0-1-noarch Added Package',
      'shell-1.0-1-noarch Changed Package',
      'FIX-2 Added Erratum FIX-2',
    ]);
    expect((await rowsOf(page, 'Versions'))[0]).toMatch(
      /^3 published .* by admin Upload .*Ours, and it's new \+2 −1 5 /,
    );
    expect(await runShown(page)).toContain('ours-1.0-1');
    await isAccessible();
  });

  test('is stopped by a gate, and sees which channel lacks the fix', async () => {
    const task = (path, body) => succeeded(site.server, startTask(site.server, 'POST', `repo_groups/el/${path}`, body));
    await task('channels/prod/actions/set/', { release: 'one' });
    await site.server.api('PUT', 'repo_groups/el/channels/prod/', { require_closure: true });
    await task('releases/', { name: 'broken' });
    await link(page, 'Releases').click();
    await link(page, 'Promote to prod').click();
    await seen('Refuses', dialog());
    await seen('ours-1.0-1-noarch', dialog().getByRole('table'));
    expect(await dialog().getByRole('list', { name: 'Gates' }).innerText()).toContain('absent');
    expect(await button(dialog(), 'Promote').isDisabled()).toBe(true);
    await isAccessible();
    await link(dialog(), CVE).click();
    await seen('Still lack the fix');
    expect(await rowsOf(page, 'Still lack the fix')).toEqual([
      'base el/prod release one 1 lib.noarch is at 1.0-1, and needs 2.0-1',
    ]);
    expect(await runShown(page)).toContain('unfixed');
    await Promise.all([page.waitForResponse(/coverage/, { timeout: 30_000 }), button(page, 'Search').click()]);
    await isAccessible();
  });

  test('rolls the repository back, promotes through the gate, and rolls the channel back', async () => {
    await visit(page, 'repositories/base/versions');
    await link(page, 'Roll back to version 2').click();
    await seen('1 removed', dialog());
    await button(dialog(), 'Roll back').click();
    // The package that the upload replaced gets its first bytes again.
    await confirm('Go on anyway');
    expect(await served()).toEqual(['lib-1.0', 'lib-2.0', 'shell-1.0', 'stream-1.0']);

    await succeeded(site.server, startTask(site.server, 'POST', 'repo_groups/el/releases/', { name: 'two' }));
    await link(page, 'Releases').click();
    await seen('2 releases behind');
    await isAccessible();
    await link(page, 'Promote to prod').click();
    await seen('Passes', dialog());
    await seen('From one to two', dialog());
    expect(await served('channels/el/prod/base')).not.toContain('lib-2.0');
    await site.server.api('PUT', 'repo_groups/el/channels/prod/', { require_closure: false });
    await button(dialog(), 'Promote').click();
    await seen('the preview was out of date', dialog());
    await seen('No gate applies', dialog());
    await site.server.api('PUT', 'repo_groups/el/channels/prod/', { require_closure: true });
    await button(dialog(), 'Promote').click();
    await seen('Passes', dialog());
    expect(await served('channels/el/prod/base')).not.toContain('lib-2.0');
    await confirm('Promote');
    expect(await served('channels/el/prod/base')).toContain('lib-2.0');

    await link(page, 'Roll back prod').click();
    await seen('CVEs no longer fixed', dialog());
    expect(await commandIn(dialog())).toBe('pith repo group channel rollback --group-id el --channel prod');
    // A double click moves once, and a notice follows the move once its dialog has gone.
    await until(() => button(dialog(), 'Roll back').isEnabled(), 'the button');
    await page.evaluate(
      `for (const name of ['[type=submit]', '[type=submit]', '[aria-label=Close]']) document.querySelector('dialog ' + name).click()`,
    );
    await seen('prod is at one', page.getByRole('complementary'));
    expect(await served('channels/el/prod/base')).not.toContain('lib-2.0');
    await link(page, 'Roll back prod').waitFor({ state: 'detached' });
    const moves = (await site.server.api('GET', 'tasks/?tag=pulp:action:rollback_channel')).body;
    expect(moves.filter(({ dry_run }) => !dry_run)).toHaveLength(1);
    await dismissNotices();
  });

  test("previews a change of a view's rules, saves it, builds, and asks why a package is out", async () => {
    await (await apiRepo(site.server, { id: 'picked', view: { sources: ['base'] } })).act('sync');
    const rules = async () => (await site.server.api('GET', 'repositories/picked/')).body.view;
    await visit(page, 'repositories/picked');
    await page.getByLabel('As YAML').fill('sources: [base]\npackages: { newest: 1 }\n');
    await button(page, 'Preview the change').click();
    await seen('Would be removed');
    expect(await rowsOf(page, 'Would be removed')).toEqual(['lib-1.0-1-noarch Package']);
    expect(await rules()).toEqual({ sources: ['base'] });
    await isAccessible();
    await site.server.api('PUT', 'repositories/picked/', { delta: { view: { sources: ['base'], min_age: '1d' } } });
    await button(page, 'Save the rules').click();
    await seen('Someone has changed them meanwhile');
    expect(await rules()).toHaveProperty('min_age');
    await button(page, 'Save the rules').click();
    await seen('Its rules have changed since it was built');
    await link(page, 'Build picked').click();
    await seen('would add 0 and remove 1', dialog());
    await confirm('Build');
    await page.getByRole('searchbox').fill('lib');
    await button(page, 'Explain').click();
    await seen('packages.newest');
    expect(await rowsOf(page, 'Explanations')).toEqual([
      expect.stringMatching(/^lib-1.0-1.noarch Out /),
      expect.stringMatching(/^lib-2.0-1.noarch In /),
    ]);
  });

  test('changes settings as the command that it shows does, and adds a schedule', async () => {
    await apiRepo(site.server, { id: 'twin', feed: { feed: upstream.url } });
    await visit(page, 'repositories/base/settings');
    for (const [label, text] of Object.entries({
      Name: "Bob's -base",
      'Versions to keep': '9',
      'Not these packages': 'a*, b',
      'Older builds to keep': '2',
      'Only these architectures': 'noarch',
    }))
      await page.getByLabel(label, { exact: true }).fill(text);
    for (const box of await page.getByRole('checkbox').all()) await box.click();
    await page.getByLabel('Download packages').selectOption('on_demand');
    await button(page, 'Save').click();
    await seen('cannot be combined with --require-signature', page.getByRole('alert'));
    expect(page.problems.splice(0)).toEqual([expect.stringContaining('400')]);
    await isAccessible();
    await page.getByLabel('Reject unsigned packages').uncheck();
    const line = await commandIn(page.getByRole('main'));
    await button(page, 'Save').click();
    await seen('Saved the settings');
    await site.server.api('PUT', 'repositories/twin/', { distributor_configs: { yum_distributor: { http: false } } });
    await site.server.pith(line.replace('pith ', '').replace('--repo-id base', '--repo-id twin'));
    const settingsOf = async (id) => {
      const {
        display_name,
        retain_versions,
        importers,
        distributors,
        protected: isProtected,
      } = (await site.server.api('GET', `repositories/${id}/?details=true`)).body;
      return [
        display_name,
        retain_versions,
        isProtected,
        importers[0].config,
        { ...distributors[0].config, relative_url: '' },
        distributors[0].auto_publish,
      ];
    };
    expect(await settingsOf('base')).toEqual(await settingsOf('twin'));
    expect(await settingsOf('base')).toMatchObject([
      "Bob's -base",
      9,
      true,
      { exclude: ['a*', 'b'], remove_missing: true },
      { private: true },
      false,
    ]);

    await link(page, 'Schedules').click();
    await page.getByLabel('When').fill('0 3 1 1 *');
    await button(page, 'Add the schedule').press('Enter');
    await button(page, 'Disable the schedule 0 3 1 1 *').press('Enter');
    await seen('Disabled');
    await isAccessible();
    await link(page, '.repo file').click();
    await seen(`baseurl=${site.server.url}/pulp/repos/base/`);
  });

  test('a narrow, dark screen has no page that scrolls sideways or fails axe', async () => {
    await page.setViewportSize({ width: 360, height: 700 });
    await page.getByLabel('Theme').selectOption('dark');
    for (const path of ['', 'repositories/base/versions?from=1&to=3', 'releases/el', `search?q=${CVE}`]) {
      await visit(page, path);
      await isAccessible();
      expect([path, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([path, 360]);
    }
  });

  test('nothing was asked of another host', () => {
    expect(new Set(page.asked.map((request) => new URL(request.url()).origin))).toEqual(new Set([site.server.url]));
  });

  const PATHS = [
    '',
    'releases/el',
    'tasks',
    'repositories/picked',
    ...['versions', 'schedules', 'settings'].map((tab) => `repositories/base/${tab}`),
  ];
  const HARMLESS = /^(Copy|Changes|Tasks|Explain)$/;

  test.each([
    ['read-only', undefined, []],
    ['publisher', ['base'], ['New release…', 'Promote…', 'Run again', 'Sync', 'Upload']],
    [
      'admin',
      ['base'],
      [
        'Add the schedule',
        'Delete…',
        'Enable',
        'New release…',
        'Promote…',
        'Roll back…',
        'Run again',
        'Save',
        'Sync',
        'Upload',
      ],
    ],
  ])('a pasted %s token for %s gets only the buttons that it can use', async (role, repo_ids, expected) => {
    const { token } = (await site.server.api('POST', 'tokens/', { name: role.slice(0, 4), role, repo_ids })).body;
    const tab = await browser.openTab();
    await tab.goto(`${site.server.url}/console/`);
    await tab.getByLabel('paste an API token').fill(` ${token} `);
    await button(tab, 'Sign in').click();
    await link(tab, 'base').waitFor();
    expect((await rowsOf(tab, 'Repositories')).length).toBe(repo_ids?.length ?? 3);
    const offered = new Set();
    for (const path of PATHS.filter((path) => !repo_ids || !path.includes('picked'))) {
      await visit(tab, path);
      for (const text of await tab.locator('main :is(button:not(th *), .button, .tabs [href$=upload])').allInnerTexts())
        offered.add(text.trim());
    }
    expect([...offered].filter((text) => !HARMLESS.test(text)).sort()).toEqual(expected);
    // Only an admin for all repositories may change a feed.
    expect(await tab.getByLabel('Feed URL').count()).toBe(0);
    expect(await tab.evaluate('JSON.stringify(localStorage)')).not.toContain(token);
    expect(tab.problems).toEqual([]);

    await site.server.api('DELETE', `tokens/${role.slice(0, 4)}/`);
    await tab.evaluate('dispatchEvent(new Event("visibilitychange"))');
    await seen('its token was revoked', tab);
    await tab.context().close();
  });

  test('"Run again" leaves alone a mirror that has become a view, and a later repository with its id', async () => {
    const mirror = await apiRepo(site.server, { id: 'changing', feed: { feed: upstream.url } });
    const { task_id, created } = await mirror.act('sync');
    async function isRefused(reason) {
      await visit(page, `tasks/${task_id}`);
      await page.getByRole('button', { name: 'Run again' }).click();
      await seen(reason);
    }
    await mirror.update({ delta: { view: { sources: ['base'] } }, importer_config: { feed: null } });
    await isRefused('It is now a view');
    await mirror.delete();
    await until(() => isoTime() > created, 'the next second');
    await apiRepo(site.server, { id: 'changing', feed: { feed: upstream.url } });
    await isRefused('an earlier repository with this id');
    expect((await site.server.api('GET', 'overview/?repo_id=changing')).body).toMatchObject([
      { task: null, version: 0 },
    ]);
  });

  test('a page that cannot be refreshed says so and as of when it is, and recovers by itself', async () => {
    await visit(page, '');
    await page.route('**/overview/', (route) =>
      route.fulfill({ status: 500, json: { error_message: 'The table is away' } }),
    );
    await page.evaluate('dispatchEvent(new Event("visibilitychange"))');
    await seen('Could not refresh the repositories. This is as of');
    await seen('The table is away');
    await page.unrouteAll();
    await page.getByRole('alert').waitFor({ state: 'detached' });
    page.problems.length = 0;
  });
});
