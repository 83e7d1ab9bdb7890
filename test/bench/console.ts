import assert from 'node:assert/strict';
import pMap from 'p-map';
import { launchBrowser, openTab } from '../support/browser';
import { erratumXml, updateinfoXml } from '../support/mirrors';
import { apiRepo, succeeded } from '../support/operations';
import { buildRepo } from '../support/repo-builder';
import { startTask } from '../support/tasks';
import { runOk } from '../support/tools';
import { serveUpstream } from '../support/upstream';
import { median, printTable, withServer } from './stage';
import { FILTERED } from './upstreams';

const REPOSITORIES = 500;
const SMALL_PACKAGES = 20;
const CVE = 'CVE-2099-0001';

async function smallFeed(isFixed) {
  const packages = Array.from({ length: SMALL_PACKAGES }, (_, index) => ({ name: `tool${index}` }));
  const fix = erratumXml('FIX-1', { packages: [['tool0', '2.0']], cve: CVE });
  return buildRepo(
    isFixed
      ? { packages: [...packages, { name: 'tool0', version: '2.0' }], updateinfo: updateinfoXml(fix) }
      : { packages },
  );
}

/** The large repository with two versions and two releases, a view of it, and scheduled small mirrors for the rest. */
export async function fillFleet(server, large) {
  const feeds = await Promise.all(
    [large, await smallFeed(true), await smallFeed(false)].map((files) => serveUpstream(files)),
  );
  const task = (path, body) => succeeded(server, startTask(server, 'POST', path, body));
  const mirror = await apiRepo(server, { id: 'mirror', feed: { feed: feeds[0].url, download_policy: 'on_demand' } });
  await mirror.act('sync');
  await server.api('POST', 'repositories/', { id: 'view', view: FILTERED });
  await task('repositories/view/actions/sync/');
  await server.api('POST', 'repo_groups/', { id: 'bench', repo_ids: ['mirror', 'view'] });
  await task('repo_groups/bench/releases/', { name: 'r0' });
  await mirror.act('unassociate', {
    criteria: { type_ids: ['rpm'], filters: { unit: { name: 'httpd' } } },
    publish: true,
  });
  await task('repo_groups/bench/releases/', { name: 'r1' });
  await task('repo_groups/bench/channels/test/actions/set/', { release: 'r1' });
  await task('repo_groups/bench/channels/prod/actions/set/', { release: 'r0' });
  async function addSmall(_, index) {
    const id = `small-${index}`;
    const feed = { feed: feeds[1 + (index % 2)].url, download_policy: 'on_demand' };
    await (await apiRepo(server, { id, feed })).act('sync');
    await server.api('POST', `repositories/${id}/importers/yum_importer/schedules/sync/`, {
      schedule: '0 3 1 1 *',
      time_zone: 'Europe/Berlin',
    });
  }
  await pMap(Array(REPOSITORIES - 2), addSmall, { concurrency: 4 });
  await Promise.all(feeds.map((feed) => feed.close()));
}

const ROW = 'main tbody tr';

/** Each page's path, and what is on it once it can be used. */
const PAGES = {
  Fleet: ['', ROW],
  Packages: ['repositories/mirror', ROW],
  'Packages, searched': ['repositories/mirror/packages?q=zlib', ROW],
  Errata: ['repositories/mirror/errata', ROW],
  Groups: ['repositories/mirror/groups', `${ROW}, .empty`],
  'Versions, with a difference': ['repositories/mirror/versions?from=1&to=2', '[aria-label=Changes]'],
  Settings: ['repositories/mirror/settings', 'main input'],
  View: ['repositories/view', 'main textarea'],
  Releases: ['releases/bench', '.channel details'],
  Tasks: ['tasks', ROW],
  'Search for a package': ['search?q=bash', ROW],
  'Search for a CVE in 498': [`search?q=${CVE}`, ROW],
};

/** Milliseconds from the start of the navigation to the frame that shows it. */
const timeUntil = (selector) => `new Promise((done) => {
  const look = () => document.querySelector(${JSON.stringify(selector)}) ? setTimeout(() => done(performance.now())) : requestAnimationFrame(look);
  look();
})`;

/** Each load has a new profile, so nothing is in the browser's cache. The first of each follows a restart of the server. */
export async function measurePages(server, rounds) {
  const browser = await launchBrowser();
  await server.restart();
  // So that no page pays for the disk's writing of what was just synced.
  await runOk('sync');
  const rows = [];
  for (const [name, [path, selector]] of Object.entries(PAGES)) {
    const times = [];
    let [requests, bytes] = [];
    for (let round = 0; round <= rounds; round++) {
      const page = await openTab(browser);
      const { code } = (await server.api('POST', 'sign_in_codes/')).body;
      // A new profile keeps the processor busy for a moment, which a browser that is open already does not.
      await page.waitForTimeout(1000);
      await page.goto(`${server.url}/console/${path}#code=${code}`, { waitUntil: 'commit' });
      times.push(await page.evaluate(timeUntil(selector)));
      requests = page.asked.filter((request) => request.url().includes('/pulp/api/')).length;
      bytes = await page.evaluate(
        'performance.getEntries().reduce((sum, { transferSize = 0 }) => sum + transferSize, 0)',
      );
      assert.deepEqual(page.problems, []);
      await page.context().close();
    }
    const [first, ...later] = times;
    rows.push({
      Page: name,
      'First (ms)': Math.round(first),
      'Median after (ms)': Math.round(median(later)),
      'API requests': requests,
      kB: Math.round(bytes / 1000),
    });
  }
  await browser.close();
  printTable(`The console with ${REPOSITORIES} repositories`, rows);
}

export const benchConsole = ({ large }, rounds) =>
  withServer({}, async (server) => {
    await fillFleet(server, large);
    await measurePages(server, rounds);
  });
