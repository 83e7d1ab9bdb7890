import { readdirSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build, erratum } from '../support/fixes';
import { moduleYaml, updateinfoXml, useServer } from '../support/mirrors';
import { apiRepo, succeeded } from '../support/operations';
import { buildRepo } from '../support/repo-builder';
import { startTask } from '../support/tasks';
import { scratchDir } from '../support/tools';

const site = useServer();

const node = (stream, patch) => `nodejs-1:${stream}.${patch}-1.module+el9.noarch`;
const stream = (name) => ({ name: 'nodejs', stream: name, version: '2', context: 'c0ffee42', arch: 'noarch' });

const BASE = {
  packages: ['openssl-1:3.0.7-2.x86_64', 'openssl-1:3.0.7-3.x86_64', 'kernel-5.14-9.x86_64', 'tar-2:1.34-7.x86_64']
    .concat('ruby-3.3-1.noarch', 'ruby-1:2.7-1.noarch')
    .map(build),
  errata: [
    erratum('SA-1', ['openssl-1:3.0.7-2.x86_64'], { severity: 'Moderate', cve: 'CVE-2026-0001' }),
    erratum('BA-1', ['kernel-0:5.14-9.x86_64'], { type: 'bugfix', severity: 'Critical' }),
    erratum('SA-NO-EPOCH', ['tar-1.34-7.x86_64']),
    erratum('SA-RUBY', ['ruby-1:2.7-1.noarch'], { severity: 'Low' }),
    erratum('SA-GONE', ['lost-0:2-1.noarch'], { severity: 'Low' }),
    erratum('SA-RETRACTED', ['openssl-1:3.0.7-3.x86_64'], { status: 'retracted' }),
  ],
};
const URGENT = erratum('SA-2', ['openssl-1:3.0.7-3.x86_64'], { severity: 'Important' });
const HOST = 'openssl-3.0.7-1.x86_64\nkernel-5.14-8.x86_64\nconfidential-1-1.noarch\n';

const task = (path, body) => succeeded(site.server, startTask(site.server, 'POST', path, body));
const ask = (installed, request = {}) => site.server.api('POST', 'advice/', { installed, ...request });
const advice = async (installed, request = {}) => (await ask(installed, { repo_ids: 'base,apps', ...request })).body;
const idsOf = ({ errata }) => errata.map(({ id }) => id);

let base;
let upstream;
beforeAll(async () => {
  upstream = await site.upstream({ packages: BASE.packages, updateinfo: updateinfoXml(...BASE.errata) });
  const modular = await site.upstream({
    packages: ['18', '20'].flatMap((name) => [node(name, 1), node(name, 2)]).map(build),
    modules: ['18', '20'].flatMap((name) => [1, 2].map((n) => moduleYaml('nodejs', name, [node(name, n)], n))).join(''),
    updateinfo: updateinfoXml(
      ...['18', '20'].map((name) => erratum(`SA-NODE-${name}`, [node(name, 2)], { module: stream(name) })),
    ),
  });
  base = await apiRepo(site.server, { id: 'base', feed: { feed: upstream.url } });
  const apps = await apiRepo(site.server, { id: 'apps', feed: { feed: modular.url } });
  await Promise.all([base.act('sync'), apps.act('sync'), apiRepo(site.server, { id: 'unpublished' })]);
  await site.server.api('POST', 'repo_groups/', { id: 'el9', repo_ids: ['base', 'apps'] });
});

test('lists the errata with their CVEs and the packages to update, and keeps nothing of the host', async () => {
  const tasks = async () => (await site.server.api('GET', 'tasks/')).body.length;
  const before = await tasks();
  expect(await site.server.run('advise --repo-id base', { input: HOST })).toEqual({
    code: 0,
    stderr: '',
    stdout: `SA-1  Moderate security  About SA-1
  CVEs:     CVE-2026-0001
  Packages: openssl-1:3.0.7-2.x86_64
BA-1  Critical bugfix  About BA-1
  Packages: kernel-5.14-9.x86_64

Packages to update:
  kernel.x86_64  5.14-8 -> 5.14-9
  openssl.x86_64  1:3.0.7-1 -> 1:3.0.7-3

2 errata for the 3 installed packages, 1 for security.
`,
  });
  expect(await tasks()).toBe(before);
  const files = readdirSync(site.server.dataDir, { recursive: true, withFileTypes: true }).filter((one) =>
    one.isFile(),
  );
  // An ended task may still be deleting its work area.
  const read = ({ parentPath, name }) => readFile(join(parentPath, name), 'latin1').catch(() => '');
  const stored = (await Promise.all(files.map(read))).join('');
  expect([stored.includes('unpublished'), (stored + site.server.logs()).includes('confidential')]).toEqual([
    true,
    false,
  ]);
});

test('--fail-on counts security errata of that severity, also from a file that Windows saved', async () => {
  const file = join(scratchDir(), 'host.txt');
  writeFileSync(file, `\ufeff${HOST}tar-1.34-6.x86_64\n`.replaceAll('\n', '\r\n'), 'utf16le');
  const run = (threshold) => site.server.run(`advise --repo-id base --file ${file} --json --fail-on ${threshold}`);
  const [failed, passed] = await Promise.all([run('moderate'), run('important')]);
  expect([failed.code, idsOf(JSON.parse(failed.stdout))]).toEqual([1, ['SA-1', 'SA-NO-EPOCH', 'BA-1']]);
  expect(passed).toMatchObject({ code: 0, stderr: expect.stringMatching(/have no severity.*: SA-NO-EPOCH/) });
});

test('an empty list is an error', async () => {
  expect(await site.server.run('advise --repo-id base --fail-on low')).toMatchObject({
    code: 65,
    stdout: '',
    stderr: expect.stringContaining('names no installed package'),
  });
});

test.each([
  ['only the newest kernel counts', 'kernel-5.14-8.x86_64\nkernel-5.14-10.x86_64', []],
  ['a build that has the fix needs none', 'openssl-3.0.7-2.x86_64', []],
  ['an epoch is taken from the same build', 'ruby-3.3-1.noarch', ['SA-RUBY']],
  ['a guessed epoch is named', 'ruby-3.2-1.noarch', ['SA-RUBY'], /had to be guessed.*: ruby$/],
  ["dnf's list needs no guess", 'ruby.noarch 1:3.2-1 @base', []],
  ['a fix that the repositories lack is named', 'lost-1-1.noarch', ['SA-GONE'], /not offered.*lost-0:2-1/],
  ['a stream is told from its packages', 'nodejs-18.1-1.module+el9.noarch', ['SA-NODE-18']],
  ['a stream that cannot be told is named', 'nodejs-18.0-1.module+el9.noarch', [], /--module: nodejs$/],
  ['a host of another architecture is told so', 'openssl-3.0.7-1.aarch64', [], /aarch64 packages only for other/],
  ['a host of another distribution is told so', 'other-1-1.noarch', [], /none of the host's packages/],
])('%s', async (_, installed, ids, warning = undefined) => {
  const given = await advice(installed);
  expect([idsOf(given), given.warnings]).toEqual([ids, warning ? [expect.stringMatching(warning)] : []]);
});

test('a named stream decides the errata and the update', async () => {
  const installed = 'nodejs-18.0-1.module+el9.noarch';
  expect(await advice(installed, { modules: ['nodejs:18'] })).toMatchObject({
    errata: [{ id: 'SA-NODE-18' }],
    updates: [{ available: '1:18.2-1.module+el9' }],
    warnings: [],
  });
  expect((await advice(installed, { modules: ['nodejs:22'] })).error_message).toContain('It has 18, 20');
});

test('it follows what is served: the published version, a channel or a release', async () => {
  await task('repo_groups/el9/releases/', { name: 'old' });
  await task('repo_groups/el9/channels/prod/actions/set/', { release: 'old' });
  await site.server.api('PUT', `${base.path}distributors/yum_distributor/`, { delta: { auto_publish: false } });
  upstream.set(await buildRepo({ packages: BASE.packages, updateinfo: updateinfoXml(...BASE.errata, URGENT) }));
  await base.act('sync');
  const seesUrgent = async (request) => idsOf((await ask(HOST, request)).body).includes('SA-2');
  expect(await seesUrgent({ repo_ids: ['base'] })).toBe(false);
  await base.act('publish');
  await task('repo_groups/el9/releases/', { name: 'new' });
  const places = [{}, { channel: 'prod' }, { release: 'old' }, { release: 'new' }];
  expect(await Promise.all(places.map((place) => seesUrgent({ group_id: 'el9', ...place })))).toEqual([
    true,
    false,
    false,
    true,
  ]);
});

test.each([
  [{ repo_ids: ['unpublished'] }, 409, 'is not published'],
  [{ repo_ids: [] }, 400, 'no repository'],
  [{ repo_ids: ['base'], channel: 'prod' }, 400, 'Give either'],
  [{ group_id: 'el9', channel: 'absent' }, 404, 'no channel [absent]'],
])('%j is refused', async (request, status, cause) => {
  expect(await ask(HOST, request)).toMatchObject({ status, body: { error_message: expect.stringContaining(cause) } });
});
