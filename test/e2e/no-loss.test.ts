import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { toArray } from '../../shared/collections';
import { named, packageRequests, published, sha256, until, useServer } from '../support/mirrors';
import { apiRepo, cleanUp, succeeded } from '../support/operations';
import { buildRepo } from '../support/repo-builder';
import { buildRpm } from '../support/rpm-builder';
import { finished, startTask, uploadPackage } from '../support/tasks';

const site = useServer();
const ALL_RPMS = { criteria: { type_ids: ['rpm'] } };

async function mirror(packages, feed = {}, serving = {}, options = {}) {
  const upstream = await site.upstream({ packages: named(...packages) }, serving);
  return { upstream, ...(await apiRepo(site.server, { feed: { feed: upstream.url, ...feed }, ...options })) };
}

async function uploaded(name, options = {}) {
  const repo = await apiRepo(site.server, options);
  await succeeded(site.server, uploadPackage(site.server, repo.id, buildRpm({ name }), false));
  return repo;
}

/** An upstream's answers for packages wait until `open` is called. */
function gate() {
  const state = { waiting: 0, open: undefined };
  const opened = new Promise((resolve) => {
    state.open = resolve;
  });
  const intercept = async ({ url }) => void (url.endsWith('.rpm') && ++state.waiting && (await opened));
  return Object.assign(state, { intercept });
}

describe('a listed version', () => {
  test.each([undefined, 'rpm'])('past retain_versions is whole until clean-up of %s unlists it', async (type) => {
    const repo = await uploaded(`retained-${type}`, { retain_versions: 1 });
    await repo.act('unassociate', ALL_RPMS);
    await succeeded(site.server, startTask(site.server, 'DELETE', 'content/orphans/?dry_run=true'));
    expect(await repo.versions()).toEqual([2, 1, 0]);
    expect((await cleanUp(site.server, type)).result).toMatchObject({ versions: 2, blobs: 1 });
    expect(await repo.versions()).toEqual([2]);
    const refused = await site.server.api('POST', `${repo.path}actions/rollback/`, { to: 1 });
    expect(refused.body.error_message).toContain('no longer retained');
  });
});

describe('a task that fails or is canceled', () => {
  test('while it renders makes no version', async () => {
    const upstream = await site.upstream({ packages: named('unrenderable'), checksumType: 'sha1' });
    const feed = { feed: upstream.url, download_policy: 'on_demand' };
    const repo = await apiRepo(site.server, { feed, publishing: { checksum_type: 'sha256' } });
    const task = await repo.attempt('sync');
    expect(task.error.description).toContain('cannot be published as sha256');
    expect(task.result).not.toHaveProperty('version');
    expect(await repo.versions()).toEqual([0]);
  });

  test('deletes a repository wholly or not at all, whenever the cancel comes', async () => {
    const { server } = site;
    for (const delay of [0, 10, 20, 35, 50, 70, 90]) {
      const repo = await uploaded(`doomed${delay}`);
      await repo.act('publish');
      await succeeded(server, startTask(server, 'POST', `${repo.path}snapshots/`, { name: 'frozen' }));
      const taskId = await startTask(server, 'DELETE', repo.path);
      await new Promise((resolve) => setTimeout(resolve, delay));
      const { status } = await server.api('DELETE', `tasks/${taskId}/`);
      const { state } = await finished(server, taskId);
      expect([status, state]).toEqual(status === 200 ? [200, 'canceled'] : [409, 'finished']);
      const snapshot = published(`${server.url}/pulp/snapshots/${repo.id}/frozen/`);
      if (state === 'canceled') {
        await repo.act('publish');
        for (const served of [repo, snapshot]) expect(await served.whole()).toEqual([`doomed${delay}-1.0`]);
        expect(await repo.versions()).toEqual([1, 0]);
      } else {
        for (const served of [repo, snapshot]) await expect(served.whole()).rejects.toThrow('404');
        expect((await server.api('GET', repo.path)).status).toBe(404);
      }
    }
  });

  test('when a signature rule is turned on under it publishes nothing', async () => {
    const slow = gate();
    const repo = await mirror(['unsigned'], {}, slow);
    const taskId = await repo.begin('sync');
    await until(() => slow.waiting);
    await repo.update({ importer_config: { require_signature: true } });
    slow.open();
    expect((await finished(site.server, taskId)).error.description).toMatch(/signature rules.*changed nothing[^\n]*$/);
    expect(await repo.versions()).toEqual([0]);
    expect((await repo.act('sync')).result).toMatchObject({ rejected_count: 1, added_count: 0 });
  });

  test('because its repository is gone leaves a new one of that id alone', async () => {
    const { server } = site;
    const [source, slow] = [await uploaded('original'), gate()];
    const busy = await mirror(['blocker'], {}, slow);
    await busy.begin('sync');
    await until(() => slow.waiting);
    const copy = await busy.begin('associate', { source_repo_id: source.id });
    await source.delete();
    await uploaded('newcomer', { id: source.id });
    slow.open();
    expect((await finished(server, copy)).error.description).toBe(`Repository [${source.id}] no longer exists`);
  });
});

describe("a failed sync's downloads", () => {
  async function failedSync(name) {
    const broken = { now: true };
    const intercept = ({ url }, response) => broken.now && url.includes('absent') && response.writeHead(404).end();
    const repo = await mirror([name, `absent-${name}`], {}, { intercept });
    expect((await repo.attempt('sync')).state).toBe('error');
    broken.now = false;
    return repo;
  }

  test('outlast each kind of clean-up, until a sync takes them in', async () => {
    const repo = await failedSync('spared');
    for (const type of ['rpm', undefined]) await cleanUp(site.server, type);
    const { task_id: taskId, result } = await repo.act('sync');
    expect(result.downloaded_count).toBe(1);
    expect(await repo.whole()).toEqual(['absent-spared-1.0', 'spared-1.0']);
    await until(async () => (await toArray(site.server.store.list(`work/holds/${taskId}`))).length === 0);
  });

  test('go after 7 days, where the store lets the test age them', async () => {
    const repo = await failedSync('aged');
    const blob = `blobs/${sha256(repo.upstream.files.get('Packages/aged-1.0-1.noarch.rpm'))}`;
    const holds = join(site.server.dataDir, 'store/work/holds%');
    for (const days of site.server.s3 ? [0] : [6.9, 7.1]) {
      const then = new Date(Date.now() - days * 86_400_000);
      for (const name of days ? readdirSync(holds, { recursive: true }) : []) utimesSync(join(holds, name), then, then);
      await cleanUp(site.server);
      expect(Boolean(await site.server.store.head(blob))).toBe(days < 7);
    }
  });
});

describe('promoted on-demand packages', () => {
  const PASSWORD = `Basic ${Buffer.from('reader:sesame').toString('base64')}`;
  const intercept = ({ headers }, response) => headers.authorization !== PASSWORD && response.writeHead(401).end();
  const feed = { download_policy: 'on_demand', basic_auth_username: 'reader', basic_auth_password: 'sesame' };
  const secrets = () => readdirSync(join(site.server.dataDir, 'secrets')).length;

  test.each([
    ['is deleted', (source) => source.delete()],
    ['loses its feed', (source) => site.server.api('DELETE', `${source.path}importers/yum_importer/`)],
    [
      'moves to another feed',
      async (source, other) => source.update({ importer_config: { feed: other.url, download_policy: 'immediate' } }),
    ],
    [
      'is replaced by a namesake',
      async (source, other) => {
        await source.delete();
        await apiRepo(site.server, { id: source.id, feed: { feed: other.url } });
      },
    ],
  ])('stay fetchable when their source %s, and its password goes once they are all here', async (name, change) => {
    const names = ['first', 'second'].map((prefix) => `${prefix}-${name.replaceAll(' ', '-')}`);
    const source = await mirror(names, feed, { intercept });
    await source.act('sync');
    const stable = await apiRepo(site.server);
    await stable.act('promote', { source_repo_id: source.id });
    const other = await site.upstream(await buildRepo({}));
    await change(source, other);
    await cleanUp(site.server);
    expect(packageRequests(source.upstream)).toEqual([]);
    expect((await stable.act('verify')).result.not_downloaded_count).toBe(2);
    await stable.get((await stable.packages())[0].href);
    const before = secrets();
    await cleanUp(site.server);
    await stable.act('download');
    expect(await stable.whole()).toEqual(names.map((each) => `${each}-1.0`));
    expect(other.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
    await cleanUp(site.server);
    expect(secrets()).toBe(before - 1);
  });
});

describe('an export', () => {
  let groups = 0;
  async function groupOf(...members) {
    const id = `set${++groups}`;
    const distributors = [{ distributor_config: { http: true } }];
    await site.server.api('POST', 'repo_groups/', { id, repo_ids: members.map((each) => each.id), distributors });
    return {
      id,
      begin: () => startTask(site.server, 'POST', `repo_groups/${id}/actions/publish/`, {}),
      sums: () => site.server.fetch(`/pulp/exports/repo_group/${id}/SHA256SUMS`),
    };
  }
  const imageCount = async () => (await toArray(site.server.store.list('sites/export-'))).length;

  test('of a group that is deleted meanwhile is not served, and leaves no images', async () => {
    const { server } = site;
    const member = await uploaded('member');
    await cleanUp(server);
    const before = await imageCount();
    for (const delay of [0, 40, 80, 160]) {
      const group = await groupOf(member);
      const taskId = await group.begin();
      await new Promise((resolve) => setTimeout(resolve, delay));
      expect((await server.api('DELETE', `repo_groups/${group.id}/`)).status).toBe(200);
      await finished(server, taskId);
      expect((await group.sums()).status).toBe(404);
    }
    await until(async () => (await cleanUp(server)) && (await imageCount()) === before, 'the images to go');
  });

  test("of a group stays whole without a public member, and goes with a word when it's a private one", async () => {
    const { server } = site;
    const [leaving, staying, secret] = [await uploaded('leaving'), await uploaded('staying'), await uploaded('secret')];
    const group = await groupOf(leaving, staying, secret);
    await succeeded(server, group.begin());
    expect((await leaving.delete()).warnings).toContainEqual(expect.stringContaining(`still hold [${leaving.id}]`));
    await cleanUp(server);
    await server.api('POST', 'actions/rebuild_edge/');
    const [sum, name] = (await (await group.sums()).text()).trim().split('  ');
    const image = await server.fetch(`/pulp/exports/repo_group/${group.id}/${name}`);
    expect(sha256(Buffer.from(await image.arrayBuffer()))).toBe(sum);

    await secret.update({ distributor_configs: { yum_distributor: { private: true } } });
    const preview = await server.api('DELETE', `${secret.path}?dry_run=true`);
    for (const { warnings } of [preview.body, await secret.delete()])
      expect(warnings.filter((warning) => warning.includes('are withdrawn'))).toHaveLength(1);
    expect((await group.sums()).status).toBe(404);
  });

  test('that is replaced outlasts a clean-up, since edges may still point at it', async () => {
    const repo = await uploaded('reexported');
    await cleanUp(site.server);
    const before = await imageCount();
    await repo.act('publish', { id: 'export_distributor' });
    const each = (await imageCount()) - before;
    for (const _ of [2, 3]) await repo.act('publish', { id: 'export_distributor' });
    await cleanUp(site.server);
    expect((await imageCount()) - before).toBe(3 * each);
  });

  test('to a directory can be fetched after its version is pruned and cleaned up', async () => {
    const { server } = site;
    const repo = await uploaded('carried', { retain_versions: 1 });
    const task = await repo.act('publish', { id: 'export_distributor', override_config: { to_directory: true } });
    await repo.act('unassociate', ALL_RPMS);
    await cleanUp(server);
    const files = (await server.api('GET', `tasks/${task.task_id}/files/`)).body;
    expect(files.map(({ path }) => path)).toContain('Packages/c/carried-1.0-1.noarch.rpm');
    for (const { url, checksum } of files)
      expect(sha256(Buffer.from(await (await server.fetch(url)).arrayBuffer()))).toBe(checksum.value);
  });
});

test('of two uploaded files with one name and version, the one that is dropped is named', async () => {
  const own = await apiRepo(site.server);
  async function item(summary) {
    const bytes = buildRpm({ name: 'twin', summary });
    const { upload_id, missing_parts } = (await site.server.api('POST', 'content/uploads/', { size: bytes.length }))
      .body;
    await site.server.fetch(missing_parts[0].url, { method: 'PUT', body: bytes });
    return { upload_id, unit_type_id: 'rpm' };
  }
  const warningsFor = async (...summaries) =>
    (await own.act('import_uploads', { items: await Promise.all(summaries.map(item)) })).warnings;
  expect(await warningsFor('Unsigned', 'Signed')).toEqual([
    expect.stringMatching(/only the last one's was taken: twin-1.0-1/),
  ]);
  expect(await warningsFor('Signed', 'Signed')).toEqual([]);
});
