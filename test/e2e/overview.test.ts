import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isoTime } from '../../shared/time';
import { erratumXml, named, sha256, until, updateinfoXml, useServer } from '../support/mirrors';
import { apiRepo } from '../support/operations';
import { finished } from '../support/tasks';
import { scratchDir } from '../support/tools';
import { treeinfoText } from '../support/trees';

const site = useServer();
const standing = async (id) => (await site.server.api('GET', `overview/?repo_id=${id}`)).body[0];

test('the overview follows a mirror through a success, a failure, a cancel and a change that is not published', async () => {
  let answer;
  const content = { packages: named('one', 'two'), updateinfo: updateinfoXml(erratumXml('FIX-1')) };
  const upstream = await site.upstream(content, { intercept: (_, response) => answer?.(response) });
  const repo = await apiRepo(site.server, { id: 'base', feed: { feed: upstream.url } });
  expect(await standing('base')).toMatchObject({ health: 'unsynced', last_sync: null, size_bytes: 0 });

  const { task_id } = await repo.act('sync');
  const sizeOf = (name) => upstream.files.get(`Packages/${name}-1.0-1.noarch.rpm`).length;
  const synced = await standing('base');
  expect(synced).toMatchObject({
    health: 'ok',
    last_sync: { result: 'success', task_id, added_count: 3 },
    packages: 2,
    size_bytes: sizeOf('one') + sizeOf('two'),
    new_security_errata: 1,
    unpublished_versions: 0,
    task: null,
  });

  await until(() => isoTime() > synced.last_success, 'the next second');
  const unchanged = await repo.act('sync');
  expect([unchanged.result.unchanged, (await standing('base')).last_success]).toEqual([true, unchanged.finish_time]);

  answer = (response) => response.writeHead(404).end();
  const failure = await repo.attempt('sync');
  const failed = {
    health: 'failed',
    health_reason: failure.error.description,
    last_sync: { result: 'failed', task_id: failure.task_id },
    last_success: unchanged.finish_time,
  };
  expect(await standing('base')).toMatchObject(failed);

  answer = () => true;
  const stuck = await repo.begin('sync');
  await until(async () => (await standing('base')).task?.progress_report.phase === 'metadata', 'the sync to show');
  await site.server.api('DELETE', `tasks/${stuck}/`);
  await finished(site.server, stuck);
  await repo.act('unassociate', { criteria: { type_ids: ['rpm'], filters: { unit: { name: 'one' } } } });
  expect(await standing('base')).toMatchObject({ ...failed, size_bytes: sizeOf('two'), unpublished_versions: 1 });

  const [header, row] = (await site.server.pith('overview')).split('\n').map((line) => line.split(/ +/));
  expect(Object.fromEntries(header.slice(0, -1).map((name, index) => [name, row[index]]))).toMatchObject({
    ID: 'base',
    HEALTH: 'failed',
    NEXT: '-',
    PACKAGES: '1',
    SEC: '1',
    UNPUB: '1',
  });
});

test('a mirror whose packages cannot be downloaded later is incomplete until they are', async () => {
  let isGone = true;
  const intercept = ({ url }, response) => isGone && url.endsWith('.rpm') && response.writeHead(404).end();
  const { url } = await site.upstream({ packages: named('late') }, { intercept });
  const repo = await apiRepo(site.server, { id: 'lazy', feed: { feed: url, download_policy: 'on_demand' } });
  await repo.act('sync');
  await repo.attempt('download');
  expect(await standing('lazy')).toMatchObject({
    health: 'incomplete',
    health_reason: expect.stringContaining('late-1.0'),
  });
  isGone = false;
  await repo.act('download');
  expect((await standing('lazy')).health).toBe('ok');
});

test('damage that a download found outlasts a download that does not look for any', async () => {
  let isGone = false;
  const intercept = ({ url }, response) => isGone && url.endsWith('.rpm') && response.writeHead(404).end();
  const { url, files } = await site.upstream({ packages: named('rotten') }, { intercept });
  const repo = await apiRepo(site.server, { id: 'rotten', feed: { feed: url } });
  await repo.act('sync');
  await site.server.store.put(`blobs/${sha256(files.get('Packages/rotten-1.0-1.noarch.rpm'))}`, Buffer.from('rot'));
  isGone = true;
  expect((await repo.attempt('download', { verify_all_units: true })).state).toBe('error');
  await repo.act('download');
  expect((await standing('rotten')).health).toBe('incomplete');
  isGone = false;
  await repo.act('verify', { repair: true });
  expect((await standing('rotten')).health).toBe('ok');
});

test('a gap outlasts a sync that finds nothing new, and a failure one from another feed', async () => {
  const tree = { '.treeinfo': treeinfoText({ Base: '.' }, { 'images/absent.img': 'x' }) };
  const [holed, plain] = await Promise.all(
    [tree, {}].map((files) => site.upstream({ packages: named('bare'), files })),
  );
  const mirror = (id, feed) => apiRepo(site.server, { id, feed });
  await (await mirror('holed', { feed: holed.url })).act('sync');
  expect((await standing('holed')).health).toBe('incomplete');

  const strict = await mirror('strict', { feed: plain.url, require_signature: true });
  await strict.act('sync');
  expect((await strict.act('sync')).result.unchanged).toBe(true);
  expect((await standing('strict')).health_reason).toBe('The signature rules rejected every package');

  const broken = await mirror('broken', { feed: `${plain.url}absent/` });
  await broken.attempt('sync');
  await broken.act('sync', { override_config: { feed: plain.url } });
  expect(await standing('broken')).toMatchObject({ health: 'failed', last_success: null, packages: 1 });
});

test("a view's dry run is not its last build", async () => {
  const view = await apiRepo(site.server, { id: 'picked', view: { sources: ['base'] } });
  expect(await view.act('sync', { dry_run: true })).toMatchObject({ dry_run: true, cancelable: false });
  expect(await standing('picked')).toMatchObject({ kind: 'view', health: 'unsynced', last_sync: null });
  await view.act('sync');
  expect((await standing('picked')).health).toBe('ok');
});

test('a dry run that fails raises no alarm, as a build does', async () => {
  const source = await apiRepo(site.server);
  const view = await apiRepo(site.server, { view: { sources: [{ repo: source.id, date: isoTime() }] } });
  const alarms = () => site.server.logs().split('"SyncsFailed":1').length;
  // The metrics follow the task's end.
  const durations = () => site.server.logs().split('"TaskSeconds":').length;
  async function alarmsOf(body) {
    const [alarmsBefore, durationsBefore] = [alarms(), durations()];
    expect((await view.attempt('sync', body)).state).toBe('error');
    await until(() => durations() > durationsBefore, "the task's metrics");
    return alarms() - alarmsBefore;
  }
  expect([await alarmsOf({ dry_run: true }), await alarmsOf({})]).toEqual([0, 1]);
});

test('"pith console" hands the browser a link that works once, and prints it if there is no browser', async () => {
  const program = join(scratchDir(), 'browser');
  writeFileSync(program, '#!/bin/sh\nprintf %s "$1" > "$0.url"\n');
  chmodSync(program, 0o755);
  await site.server.pith('console', { env: { BROWSER: program } });
  const [page, code] = readFileSync(`${program}.url`, 'utf8').split('#code=');
  expect(page).toBe(`${site.server.url}/console/`);
  expect((await fetch(page)).headers.get('content-security-policy')).toContain("default-src 'none'");
  const redeem = () => site.server.api('POST', 'sessions/', { code }, null);
  const { token } = (await redeem()).body;
  expect((await redeem()).body.error_message).toContain('has been used');
  expect((await site.server.api('GET', 'whoami/', undefined, token)).body).toMatchObject({
    name: 'admin',
    repo_ids: null,
  });
  expect(await site.server.pith('console', { env: { BROWSER: `${program}-absent` } })).toMatch(
    /^No browser could be started.*\nhttp.*#code=/,
  );
});
