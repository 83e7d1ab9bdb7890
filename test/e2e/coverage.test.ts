import { apiMirror } from '../support/documents';
import { build, erratum } from '../support/fixes';
import { updateinfoXml, useServer } from '../support/mirrors';
import { succeeded } from '../support/operations';
import { startTask } from '../support/tasks';

const site = useServer();
const CVE = 'CVE-2026-0001';
const openssl = (release) => `openssl-1:3.0-${release}.x86_64`;
const content = (releases, ...errata) => ({
  packages: releases.map(openssl).map(build),
  updateinfo: updateinfoXml(...errata),
});

const task = (path, body) => succeeded(site.server, startTask(site.server, 'POST', path, body));
const ask = async (term, token = undefined) =>
  (await site.server.api('GET', `content/coverage/?q=${term}`, undefined, token)).body;
const tokenFor = async (...repos) =>
  (await site.server.api('POST', 'tokens/', { name: repos.join('-'), role: 'read-only', repo_ids: repos })).body.token;

let base;
let next;
beforeAll(async () => {
  const old = erratum('SA-OLD', [openssl('1.el8')]);
  const mirror = (...args) => apiMirror(site, content(...args), { remove_missing: true });
  [base, next] = await Promise.all([mirror(['1.el8'], old), mirror(['1.el9'])]);
  await site.server.api('POST', 'repo_groups/', { id: 'all', repo_ids: [base.id] });
  await task('repo_groups/all/releases/', { name: 'first' });
  await task('repo_groups/all/channels/prod/actions/set/', { release: 'first' });
  await base.follow(content(['1.el8']));
  await site.server.api('PUT', `${base.path}distributors/yum_distributor/`, { delta: { auto_publish: false } });
  await base.follow(content(['1.el8', '2.el8'], erratum('SA-1', [openssl('2.el8')], { cve: CVE, severity: 'Low' })));
});

const cells = (text) => text.split('\n').map((line) => line.split(/ {2,}/).join('|'));

test('the table has what is served without the fix first, though the newest version has it', async () => {
  const { code, stdout, stderr } = await site.server.run(`coverage ${CVE.toLowerCase()}`);
  expect([code, stderr]).toEqual([0, expect.stringMatching(`^Warning: It cannot be told .*: ${next.id}\n$`)]);
  expect(cells(stdout)).toEqual([
    'SA-1|Low security|About SA-1',
    '',
    'REPOSITORY|CHANNEL|RELEASE|VERSION|PUBLISHED|STATUS|DETAILS',
    `${base.id}|-|-|2|yes|unfixed|openssl.x86_64 1:3.0-1.el8 < 1:3.0-2.el8`,
    `${base.id}|all/prod|first|1|yes|unfixed|openssl.x86_64 1:3.0-1.el8 < 1:3.0-2.el8`,
    `${next.id}|-|-|1|yes|undecided|openssl-1:3.0-1.el9.x86_64`,
    `${base.id}|-|-|3|no|fixed|SA-1`,
    '',
  ]);
});

test('a package is listed newest first, and find takes a glob', async () => {
  const { kind, places } = await site.server.json(['coverage', 'OpenSSL']);
  expect([kind, places.length]).toEqual(['package', 4]);
  expect(places.find(({ published }) => !published).units.map(({ label }) => label)).toEqual([
    'openssl-3.0-2.el8-x86_64',
    'openssl-3.0-1.el8-x86_64',
  ]);
  expect(cells((await site.server.run('find sa-? --table')).stdout)).toEqual([
    'REPOSITORY|UNIT|TYPE|VERSION|PUBLISHED',
    `${base.id}|SA-1|erratum|3|no`,
    '',
  ]);
});

test('an erratum that only a channel still holds is judged', async () => {
  expect(await ask('SA-OLD')).toMatchObject({
    kind: 'erratum',
    errata: [{ id: 'SA-OLD', repo_id: null, severity: null }],
    places: Array(3).fill({ status: 'fixed' }),
  });
});

test('a limited token learns nothing from what only others hold', async () => {
  const [ofBase, ofNext] = [await tokenFor(base.id), await tokenFor(next.id)];
  const nothing = { kind: 'nothing', errata: [], places: [], undecided: [] };
  expect(await ask(CVE, ofNext)).toEqual({ ...nothing, warnings: [expect.stringContaining('No erratum here')] });
  expect(await ask('SA-*', ofNext)).toEqual({ ...nothing, warnings: [] });
  expect(await ask('SA-OLD', ofBase)).toMatchObject({ kind: 'erratum', undecided: [], warnings: [] });
  // The channel serves only its repository, but belongs to a group that it no longer reaches.
  await site.server.api('POST', 'repo_groups/all/actions/associate/', { criteria: { filters: { id: next.id } } });
  expect(await ask('SA-OLD', ofBase)).toEqual({ ...nothing, warnings: [] });
});

test('a retracted erratum is marked, and nothing is called published once its distributor is removed', async () => {
  const repo = await apiMirror(site, content(['3.el7'], erratum('BAD-1', [openssl('3.el7')], { status: 'retracted' })));
  expect(await site.server.pith('coverage BAD-1')).toMatch(/^BAD-1 {2}retracted security/);
  expect(await site.server.pith('find BAD-1')).toContain('(erratum; repository version 1)  retracted');

  const listed = async () => [
    (await site.server.json('find BAD-1'))[0],
    (await site.server.api('GET', `${repo.path}versions/`)).body.find(({ number }) => number === 1),
    (await ask('openssl')).places.find(({ repo_id }) => repo_id === repo.id),
  ];
  expect(await listed()).toMatchObject(Array(3).fill({ published: true }));
  await site.server.api('DELETE', `${repo.path}distributors/yum_distributor/`);
  expect(await listed()).toMatchObject(Array(3).fill({ published: false }));
});
