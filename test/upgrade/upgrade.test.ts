import { join } from 'node:path';
import { isoTime } from '../../shared/time';
import { unpack } from '../support/images';
import { packageRequests, published, until } from '../support/mirrors';
import { needs } from '../support/needs';
import { writeTree } from '../support/repo-builder';
import { startServer } from '../support/server';
import { runOk, scratchDir } from '../support/tools';
import { useEveryCommandGroup } from './cli-session';
import {
  act,
  ask,
  basic,
  create,
  distribution,
  exportTo,
  LAZY_PACKAGES,
  populate,
  SENT_BYTES,
  SYNC_SCHEDULES,
  sendChunk,
  serveFeeds,
  UNFINISHED,
} from './installation';
import { exportedFiles, listings, publishedFiles } from './observe';
import { buildRelease, RELEASES } from './releases';

const TIME_TO_BUILD = 600_000;

/** The tests share one data folder, and each goes on from where the last one left it. */
function openedByToday(commit) {
  let [server, feeds, held, before] = [];
  beforeAll(async () => {
    const [cli, dataDir] = [await buildRelease(commit), join(scratchDir(), 'data')];
    feeds = await serveFeeds();
    server = await startServer({ cli, dataDir });
    held = await populate(server, feeds);
    before = {
      files: await publishedFiles(server, held),
      listings: await listings(server, held),
      exported: await exportedFiles(server, held.teamTasks[1]),
    };
    await server.stop();
    server = await startServer({ dataDir });
  }, TIME_TO_BUILD);
  afterAll(async () => {
    await server?.stop();
    for (const feed of Object.values(feeds ?? {})) await feed.close();
  });

  const repo = (id) => published(`${server.url}/pulp/repos/${id}/`, basic('any', held.tokens.consumer));
  const get = (path, token = undefined) => ask(server, 'GET', path, undefined, token);
  const status = async (token, path, method = 'GET') => (await server.api(method, path, undefined, token)).status;
  const taskIds = async (token) => (await get('tasks/?tag=pulp:repository:team', token)).map(({ task_id }) => task_id);
  const repoIds = async (token) => (await get('repositories/', token)).map(({ id }) => id);
  const importInto = (id, folder) => server.pith(['rpm', 'repo', 'import', '--repo-id', id, '--dir', folder]);
  const contentOf = async (id) => ({
    packages: await repo(id).whole(),
    counts: (await get(`repositories/${id}/`)).content_unit_counts,
    documents: await Promise.all(['updateinfo', 'group', 'modules'].map((type) => repo(id).text(type))),
    image: await repo(id).get('images/install.img'),
  });

  test('everything is listed as before, though a reply may have more fields', async () => {
    expect(await listings(server, held)).toMatchObject(before.listings);
  });

  test('the overview has its last syncs, and says that it does not know the sizes yet', async () => {
    expect(await get('overview/?repo_id=base')).toMatchObject([
      { health: 'ok', last_sync: { result: 'success', task_id: null }, size_bytes: null },
    ]);
  });

  test('what it last published is served by date', async () => {
    const dated = published(`${server.url}/pulp/as-of/${isoTime()}/base/`);
    expect(await dated.whole()).toEqual(await repo('base').labels());
  });

  test('every published URL gives the same bytes, also after a clean-up and a rebuild of the edge', async () => {
    for (const kind of ['.rpm', '.iso', 'repomd.xml.asc', 'treeinfo', 'install.img'])
      expect(Object.keys(before.files)).toContainEqual(expect.stringContaining(kind));
    expect(await publishedFiles(server, held)).toEqual(before.files);
    await ask(server, 'DELETE', 'content/orphans/');
    await ask(server, 'POST', 'actions/rebuild_edge/');
    expect(await publishedFiles(server, held)).toEqual(before.files);
    expect(await exportedFiles(server, held.teamTasks[1])).toEqual(before.exported);
    expect((await server.fetch('/pulp/repos/secret/repodata/repomd.xml')).status).toBe(401);
  });

  test('that clean-up has measured the sizes', async () => {
    const units = await ask(server, 'POST', 'repositories/team/search/units/', { criteria: { type_ids: ['rpm'] } });
    const bytes = units.reduce((sum, { metadata }) => sum + metadata.size, 0);
    expect(bytes).toBeGreaterThan(0);
    expect((await get('overview/?repo_id=team'))[0].size_bytes).toBe(bytes);
  });

  test.each(['base', 'lazy'])('a sync of %s downloads no package and makes no version, even a full one', async (id) => {
    const state = async () => [(await get(`repositories/${id}/`)).version, packageRequests(feeds[id]).length];
    const earlier = await state();
    for (const force_full of [false, true]) {
      const { result } = await act(server, id, 'sync', { override_config: { force_full } });
      expect(result).toMatchObject({ downloaded_count: 0, added_count: 0, removed_count: 0, updated_count: 0 });
    }
    expect(await state()).toEqual(earlier);
  });

  test('its exports import, from folders and from images', async () => {
    const { full, increment } = held.exports;
    await create(server, 'from-folders');
    await create(server, 'from-images');
    for (const { folder, images } of [full, increment]) {
      await importInto('from-folders', folder);
      await importInto('from-images', await unpack('bsdtar', images));
    }
    await importInto('inside', increment.folder);
    for (const id of ['from-folders', 'from-images', 'inside'])
      expect(await contentOf(id)).toEqual(await contentOf('base'));
  });

  test("its schedule syncs, and today's increment follows its own", async () => {
    feeds.base.set(await distribution('three', 'four'));
    const [{ _id }] = await get(SYNC_SCHEDULES);
    await ask(server, 'PUT', `${SYNC_SCHEDULES}${_id}/`, { schedule: 'R1/PT1H' });
    await until(async () => (await get('repositories/base/history/sync/'))[0].started_by.startsWith('schedule'));
    await importInto('inside', await exportTo(server, 'base', '--since-version', '2'));
    expect(await repo('inside').labels()).toEqual(['four-1.0', 'stream-1.0', 'stream-1.0', 'three-1.0']);
    expect(await contentOf('inside')).toEqual(await contentOf('base'));
  });

  test('its oldest version can be rolled back to', async () => {
    await act(server, 'base', 'rollback', { to: 1 });
    expect(await repo('base').whole()).toEqual(['one-1.0', 'stream-1.0', 'stream-1.0', 'two-1.0']);
  });

  test('its signing key signs a new publication', async () => {
    await act(server, 'secret', 'associate', { source_repo_id: 'team', publish: true });
    expect(await repo('secret').whole()).toContain('ours-1.0');
    const files = new Map([['key', before.listings['repositories/secret/signing_key/ '].public_key]]);
    for (const name of ['repomd.xml', 'repomd.xml.asc']) files.set(name, await repo('secret').get(`repodata/${name}`));
    const cwd = writeTree(files, scratchDir());
    const gpg = (...args) => runOk('gpg', ['--homedir', cwd, '--batch', '--no-autostart', ...args], { cwd });
    await gpg('--import', 'key');
    expect(await gpg('--status-fd', '1', '--verify', 'repomd.xml.asc', 'repomd.xml')).toContain('GOODSIG');
  });

  test('its tokens may do what they could, and see no task of a repository that had the id before', async () => {
    const { admin, reader, team } = held.tokens;
    expect(await repoIds(reader)).toEqual(await repoIds(admin));
    expect([await status(admin, 'tokens/'), await status(reader, 'tokens/')]).toEqual([200, 403]);
    expect(await repoIds(team)).toEqual(['inside', 'team']);
    expect(await status(team, 'repositories/base/')).toBe(403);
    expect(await get('consumer_tokens/', team)).toMatchObject([{ name: 'team-hosts', repo_ids: ['team'] }]);
    const issued = await ask(server, 'POST', 'tokens/', { name: 'since', repo_ids: ['team'] });
    for (const token of [team, issued.token]) {
      expect((await taskIds(token)).reverse()).toEqual(held.teamTasks);
      for (const id of held.formerTasks) expect(await status(token, `tasks/${id}/`)).toBe(403);
      expect(await exportedFiles(server, held.teamTasks[1], token)).toEqual(before.exported);
    }
  });

  test('an unfinished upload is finished by the token that began it, and by no later namesake', async () => {
    const { tokens, uploadId } = held;
    await sendChunk(server, uploadId, SENT_BYTES, UNFINISHED.length, tokens.team);
    await act(
      server,
      'team',
      'import_upload',
      { upload_id: uploadId, unit_type_id: 'rpm', publish: true },
      tokens.team,
    );
    expect(await repo('team').whole()).toEqual(['ours-1.0', 'unfinished-1.0']);
    await ask(server, 'DELETE', 'tokens/chief/');
    const namesake = await ask(server, 'POST', 'tokens/', { name: 'chief', role: 'admin', repo_ids: ['team'] });
    expect(await get('content/uploads/', namesake.token)).toEqual({ upload_ids: [] });
  });

  test('its tokens and tasks do not reach a repository that is created again', async () => {
    const { team, dormant } = held.tokens;
    const deletion = await ask(server, 'DELETE', 'repositories/team/', undefined, team);
    await create(server, 'team');
    const { token } = await ask(server, 'POST', 'tokens/', { name: 'heir', role: 'admin', repo_ids: ['team'] });
    const { task_id } = await act(server, 'team', 'publish', {}, token);
    expect(await get('tokens/')).toContainEqual(expect.objectContaining({ name: 'dormant', repo_ids: ['base'] }));
    expect([await repoIds(team), await repoIds(dormant)]).toEqual([['inside'], ['base']]);
    for (const old of [team, dormant])
      expect([await status(old, 'repositories/team/'), await status(old, `tasks/${task_id}/`)]).toEqual([403, 403]);
    expect(await status(team, `tasks/${deletion.task_id}/`)).toBe(200);
    expect(await taskIds(token)).toEqual([task_id]);
    expect(await status(token, `tasks/${held.teamTasks[1]}/files/`)).toBe(403);
    expect(await get('consumer_tokens/', token)).toEqual([]);
  });

  test('on-demand packages are fetched with the stored password, also once the source of a promotion is gone', async () => {
    const file = (name) => `${name}-1.0-1.noarch.rpm`;
    expect(await repo('lazy').get(`Packages/d/${file('deferred')}`)).toEqual(
      feeds.lazy.files.get(`Packages/${file('deferred')}`),
    );
    await ask(server, 'DELETE', 'repositories/lazy/');
    await ask(server, 'DELETE', 'content/orphans/');
    expect(packageRequests(feeds.lazy).filter(({ path }) => path.includes('promised'))).toEqual([]);
    expect(await repo('promoted').whole()).toEqual(LAZY_PACKAGES.map((name) => `${name}-1.0`).sort());
  });
}

for (const { version, commit } of RELEASES) {
  const building = ['git', 'tar', `commit ${commit}`];
  needs(...building, 'bsdtar', 'gpg').describe(`a data folder of release ${version}`, () => openedByToday(commit));

  needs(...building).test(
    `the CLI of release ${version} works today's server`,
    async () => {
      const [cli, feeds, server] = [await buildRelease(commit), await serveFeeds(), await startServer()];
      try {
        await useEveryCommandGroup(server, cli, feeds.base);
      } finally {
        await Promise.all([server.stop(), feeds.base.close(), feeds.lazy.close()]);
      }
    },
    TIME_TO_BUILD,
  );
}
