import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { named, until, useServer } from '../support/mirrors';
import { apiRepo, succeeded } from '../support/operations';
import { writeTree } from '../support/repo-builder';
import { buildRpm } from '../support/rpm-builder';
import { finished, startTask } from '../support/tasks';
import { scratchDir } from '../support/tools';

const site = useServer();
const api = (...args) => site.server.api(...args);
const versionsOf = async ({ path }, token = undefined) => (await api('GET', `${path}versions/`, undefined, token)).body;
const newest = async (...args) => (await versionsOf(...args))[0];
const story = ({ source, added_count, removed_count, message }) => [source, added_count, removed_count, message];
const tokenFor = async (name, role, ...repos) =>
  (await api('POST', 'tokens/', { name, role, repo_ids: repos.map(({ id }) => id) })).body.token;
const fileOf = (name, content) => join(writeTree(new Map([[name, content]]), scratchDir()), name);

let base;
let upstream;
beforeAll(async () => {
  upstream = await site.upstream({ packages: named('one', 'two', 'three') });
  const feed = `${upstream.url.replace('//', '//me:hidden@')}?token=hidden`;
  base = await apiRepo(site.server, { id: 'base', feed: { feed } });
  await base.act('sync', { message: 'the first' });
});

describe('a version', () => {
  test('tells who synced it from where and why, without a secret, and also once its task is gone', async () => {
    const { task_id, started_by } = await base.act('sync', { message: 'nothing new' });
    expect(await site.server.pith(`tasks details --task-id ${task_id}`)).toMatch(/Message: +nothing new\n/);
    await api('DELETE', 'tasks/?state=finished');
    expect((await api('GET', `tasks/${task_id}/`)).status).toBe(404);
    const versions = await versionsOf(base);
    expect(versions.map(story)).toEqual([
      [upstream.url, 3, 0, 'the first'],
      [null, 0, 0, null],
    ]);
    expect(versions.map(({ created_by }) => created_by)).toEqual([started_by, null]);
  });

  test('has its own story for each kind of change, and names no repository that the token does not reach', async () => {
    const own = await apiRepo(site.server, { id: 'own' });
    const rebuilt = fileOf('rebuilt.rpm', buildRpm({ name: 'one', files: { '/etc/one': 'other bytes' } }));
    // --m meant --match before there was --message.
    await site.server.pith('rpm repo copy rpm -f base -t own --m name=one|two -m picked');
    await site.server.pith(`rpm repo uploads rpm --repo-id own -f ${rebuilt} -m patched`);
    await own.act('unassociate', { criteria: { filters: { unit: { name: 'two' } } } });
    await own.act('import_upload', { unit_type_id: 'group', unit_metadata: { id: 'tools', name: 'Tools' } });
    await own.act('promote', { source_repo_id: 'base', message: 'two\nlines', publish: false });
    await own.act('rollback', { to: 1, message: 'back', publish: false });
    await succeeded(site.server, startTask(site.server, 'POST', `${own.path}snapshots/`, { name: 'kept', at: 1 }));

    const versions = (await versionsOf(own)).reverse();
    expect(versions.slice(1).map(story)).toEqual([
      ['[base] version 1', 2, 0, 'picked'],
      ['rebuilt.rpm', 1, 1, 'patched'],
      [null, 0, 1, null],
      ['group tools', 1, 0, null],
      ['[base] version 1', 3, 2, 'two\nlines'],
      ['version 1', 0, 1, 'back'],
    ]);
    expect(versions.map(({ snapshots }) => snapshots)).toEqual([[], ['kept'], [], [], [], [], []]);
    const limited = await versionsOf(own, await tokenFor('only-own', 'read-only', own));
    expect(limited.at(-2).source).toBe('another repository');
    expect(JSON.stringify(limited)).not.toContain('base');

    expect(await site.server.pith('rpm repo versions list --repo-id own')).toMatch(
      /\nSource: {14}\[base\] version 1\nAdded: +2\nRemoved: +0\nMessage: +picked\nSnapshots: +kept\n/,
    );
    const rows = (await site.server.pith('rpm repo versions list --repo-id own --table')).trim().split('\n');
    expect(rows).toHaveLength(1 + versions.length);
    expect(rows.at(-2)).toMatch(/^1 .* associate .* 2 +0 .* kept +\[base\] version 1 +picked$/);
  });

  test('of an import tells of that', async () => {
    const inside = await apiRepo(site.server, { id: 'inside' });
    const folder = writeTree(upstream.files, scratchDir());
    await site.server.pith(`rpm repo import --repo-id inside --dir ${folder} --publish false -m carried`);
    expect(story(await newest(inside))).toEqual(['an import', 3, 0, 'carried']);
  });
});

describe("a preview of a view's rules", () => {
  let view;
  let empty;
  const rules = (name, sources = ['base']) => ({ sources, packages: { include: [name] } });
  const ask = (body, token = undefined, { path } = view) => api('POST', `${path}actions/sync/`, body, token);

  beforeAll(async () => {
    empty = await apiRepo(site.server, { id: 'empty' });
    view = await apiRepo(site.server, { id: 'view', view: rules('one', ['base', 'empty']) });
    await view.act('sync');
  });

  test('lists what would come and go, and changes nothing', async () => {
    const state = () =>
      Promise.all(['?details=true', 'versions/', 'history/sync/'].map((part) => api('GET', view.path + part)));
    const before = await state();
    expect(before[1].body[0].source).toBe('[base] version 1, [empty] version 0');
    const file = fileOf('view.json', JSON.stringify(rules('t*')));
    const said = await site.server.pith(`rpm repo sync run --repo-id view --dry-run --view ${file}`);
    expect(said).toMatch(/to add \(2\):\s+three-1.*\s+two-1.*\s+.*to remove \(1\):\s+one-1/);
    expect(await state()).toEqual(before);
  });

  test('is refused where saving would be, and without dry_run', async () => {
    await apiRepo(site.server, { id: 'above', view: { sources: ['view'] } });
    const refusals = [
      await ask({ view: rules('one') }),
      await ask({ view: rules('one', ['above']), dry_run: true }),
      await ask({ view: rules('one', ['bsae']), dry_run: true }),
      await ask({ view: rules('one', ['empty']), dry_run: true }, undefined, base),
    ];
    expect(refusals.map(({ status, body }) => `${status} ${body.error_message}`)).toEqual([
      expect.stringMatching(/^400 .*only with dry_run/),
      expect.stringMatching(/^400 .*view -> above -> view/),
      expect.stringMatching(/^400 .*\[bsae\] does not exist/),
      expect.stringMatching(/^400 .*both a feed and/),
    ]);
  });

  test('is for an admin who reaches its sources, and is hidden from a token that does not', async () => {
    const body = { view: rules('two'), dry_run: true };
    const outsider = await tokenFor('outsider', 'admin', view, empty);
    for (const token of [outsider, await tokenFor('publisher', 'publisher', view, base)])
      expect((await ask(body, token)).status).toBe(403);
    const insider = await tokenFor('insider', 'admin', view, base);
    const [{ task_id }] = (await ask(body, insider)).body.spawned_tasks;
    expect((await finished(site.server, task_id)).result).toMatchObject({ dry_run: true, added_count: 1 });
    const status = async (token) =>
      (await api('GET', `tasks/${task_id}/lists/units_successful/`, undefined, token)).status;
    expect([await status(insider), await status(outsider)]).toEqual([200, 403]);
  });
});

test("a sync's bytes rise while its one package is still arriving", async () => {
  const bytes = buildRpm({ name: 'large', files: { '/opt/large': randomBytes(300_000) } });
  const half = bytes.length >> 1;
  let held;
  const intercept = ({ url }, response) => {
    if (!url.endsWith('.rpm')) return false;
    held = response.writeHead(200, { 'content-length': bytes.length });
    held.write(bytes.subarray(0, half));
    return true;
  };
  const slow = await site.upstream({ packages: [{ bytes }] }, { intercept });
  const id = await (await apiRepo(site.server, { feed: { feed: slow.url } })).begin('sync');
  const counts = async () => (await api('GET', `tasks/${id}/`)).body.progress_report.counts;
  await until(async () => (await counts()).bytes_done === half, 'half of the bytes');
  held.end(bytes.subarray(half));
  await succeeded(site.server, id);
  expect(await counts()).toMatchObject({ rpm_done: 1, bytes_done: bytes.length, bytes_total: bytes.length });
});
