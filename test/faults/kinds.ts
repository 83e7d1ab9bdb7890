import { WORKFLOWS } from '../../shared/constants';
import { blobKey } from '../../shared/platform/store/blobs';
import { isoTime } from '../../shared/time';
import { sha256, until } from '../support/mirrors';
import { succeeded } from '../support/operations';
import { NOTHING } from './scene';
import {
  atRelease,
  createMirror,
  exportRequest,
  holding,
  moveChannel,
  serving,
  startMove,
  sync,
  syncOther,
  takeExport,
  takeSnapshot,
  uploadQuietly,
  withReleases,
  withSnapshotAndExport,
} from './set-up';

export const stepsOfWorkflow = (workflow) => [
  'begin',
  ...WORKFLOWS[workflow].flatMap((stage) => stage.each ?? stage),
  'finish',
];

const heldBy = (scene) => scene.state.history.held;
const blobOf = (scene, name) => blobKey(sha256(scene.rpm(name)));
const newContent = (scene) => [scene.newName('ERRATUM'), 'kept', scene.newName()];
const byName = (name) => ({ type_ids: ['rpm'], filters: { unit: { name } } });

/** The result of a task that makes the repository hold `content`. */
const counts = (scene, content) => ({
  added_count: content.filter((name) => !heldBy(scene).includes(name)).length,
  removed_count: heldBy(scene).filter((name) => !content.includes(name)).length,
});

/** The content of versions 1 and 2, for the kinds that go back and forth between them. */
const VERSIONS = [['kept'], ['kept', 'second']];
const otherVersion = (scene) => (heldBy(scene).includes('second') ? 1 : 2);

/** The task that takes over from a lost execution. It changes what can be seen, so that a stale worker's write shows. */
async function uploadNext(scene) {
  const name = scene.newName('later');
  const effect = (state) => state.history && serving(state, [...state.history.held, name], 'import_upload');
  return { id: await scene.upload(name, true), effect };
}

const repeatNext = async (_scene, again) => ({ id: await again(), effect: () => ({}) });

const otherRelease = (scene) => (scene.state.channel === 'a' ? 'b' : 'a');
const moving = (action, route) => ({
  workflow: 'release',
  action,
  route: `POST repo_groups/:groupId/channels/:channel/actions/${route}/`,
  commitsIn: 'release',
  prepare: (scene) => withReleases(scene, ['a', 'b', 'later']),
  next: async (scene) => ({ id: await startMove(scene, 'later'), effect: () => atRelease('later') }),
});

const ofRepository = (workflow, action, route = action) => ({
  workflow,
  action,
  route: `POST repositories/:repoId/actions/${route}/`,
});
const publishing = (...how) => ({ ...ofRepository(...how), commitsIn: 'publish' });
const deletion = (action, route) => ({
  workflow: 'change',
  action,
  route,
  skips: ['plan-publish', 'render', 'publish'],
  commitsIn: 'change',
});

const removal = (publish) => async (scene) => {
  if (heldBy(scene).length === 1) await sync(scene, ['kept', ...[1, 2, 3, 4].map(() => scene.newName())]);
  const name = heldBy(scene).find((one) => one !== 'kept');
  const rest = heldBy(scene).filter((one) => one !== name);
  return {
    body: { criteria: byName(name), publish },
    changes: (publish ? serving : holding)(scene.state, rest, 'unassociate'),
  };
};

/** `property` is where `observe` shows the images, and `others` what they hold of other repositories. */
const toImages = (property, body, ...others) => ({
  ...ofRepository('export', 'export', 'publish'),
  commitsIn: 'publish-export',
  async arrange(scene) {
    if (String(scene.state[property][0]) === String(heldBy(scene))) await uploadQuietly(scene);
    return { parameters: { groupId: scene.id }, body, changes: { [property]: [heldBy(scene), ...others] } };
  },
  async next(scene, again) {
    const upload = await uploadNext(scene);
    await scene.succeed(upload.id);
    const changes = upload.effect(scene.state);
    return { id: await again(), effect: () => ({ ...changes, [property]: [changes.served, ...others] }) };
  },
});

const fetching = (action) => ({
  ...ofRepository('verify', action),
  next: repeatNext,
  repeatsToMend: true,
  async check(scene) {
    expect(await scene.rig.store.head(blobOf(scene, 'kept'))).toMatchObject({ size: scene.rpm('kept').length });
  },
});

const orphans = (scene) => scene.call('GET', 'content/orphans/rpm/');
const cleanUp = (scene) => scene.start('DELETE', 'content/orphans/');

/** Two new orphans, beside a repository with a snapshot and an export. */
const cleaning = (route) => ({
  workflow: 'cleanup',
  action: 'delete_orphans',
  route: `DELETE ${route}`,
  prepare: (scene) => scene.succeed(cleanUp(scene)).then(() => withSnapshotAndExport(scene)),
  async arrange(scene) {
    const names = [scene.newName('orphan'), scene.newName('orphan')];
    await scene.create(scene.other);
    for (const name of names) await scene.succeed(scene.upload(name, false, scene.other));
    await scene.succeed(scene.start('DELETE', `repositories/${scene.other}/`));
    const { _id: unitId } = (await orphans(scene)).find(({ name }) => name === names[0]);
    return { parameters: { type: 'rpm', unitId }, names };
  },
  next: async (scene) => ({ id: await cleanUp(scene), effect: () => ({}) }),
  async check(scene, { names, next }) {
    const left = route.includes(':unitId') && !next ? names.slice(1) : [];
    const listed = (await orphans(scene)).map(({ name }) => name);
    expect(names.filter((name) => listed.includes(name))).toEqual(left);
    for (const name of names)
      expect([name, Boolean(await scene.rig.store.head(blobOf(scene, name)))]).toEqual([name, left.includes(name)]);
  },
});

/**
 * Each kind of task. Its runs follow each other in one scene, which `prepare` sets up.
 *
 * - `arrange` gives the next run something to do. It returns the `parameters` and the `body` for the `route`, the
 *   `changes` that the task is to make in what `observe` shows, and some of its `result`. A kind with no route gets
 *   `again` from it, which starts the task.
 * - `skips`: the steps of its workflow that it does not run. `commitsIn`: the step that makes its visible change.
 * - `next` starts the task that takes over from a lost execution. `check`: what else holds once the task has finished.
 * - `repeatsToMend`: what `arrange` leaves is not whole until such a task has finished.
 */
const DESCRIPTIONS = {
  sync: {
    ...publishing('sync', 'sync'),
    prepare: (scene) => scene.create().then(() => sync(scene, newContent(scene), 'first tree')),
    async arrange(scene) {
      const [content, tree] = [newContent(scene), scene.newName('tree')];
      await scene.offer(content, tree);
      return { changes: { ...serving(scene.state, content, 'sync'), tree }, result: counts(scene, content) };
    },
  },
  'sync without publishing': {
    ...ofRepository('sync', 'sync'),
    skips: ['render', 'publish'],
    commitsIn: 'commit-sync',
    async prepare(scene) {
      await createMirror(scene);
      await scene.call('PUT', `repositories/${scene.id}/`, { delta: { auto_publish: false } });
    },
    async arrange(scene) {
      const content = newContent(scene);
      await scene.offer(content);
      return { changes: holding(scene.state, content, 'sync'), result: counts(scene, content) };
    },
  },
  import: {
    ...publishing('sync', 'import'),
    async arrange(scene) {
      const content = newContent(scene);
      const files = [...(await scene.repoOf(content))];
      const version = scene.state.history.versions.length;
      const exported = { id: 'far', path: '', source: 'abcdefghij', kind: 'full', version, removed: [] };
      const contents = Buffer.from(
        JSON.stringify({ exported, files: files.map(([path, { length }]) => [path, length]) }),
      );
      const upload_id = await scene.send(Buffer.concat([contents, ...files.map(([, bytes]) => bytes)]));
      return {
        body: { upload_id, contents_bytes: contents.length, publish: true },
        changes: serving(scene.state, content, 'import'),
        result: counts(scene, content),
      };
    },
  },
  upload: {
    ...publishing('change', 'import_upload', 'import_uploads'),
    async arrange(scene) {
      const name = scene.newName();
      return {
        body: { items: [{ upload_id: await scene.send(scene.rpm(name)), unit_type_id: 'rpm' }], publish: true },
        changes: serving(scene.state, [...heldBy(scene), name], 'import_upload'),
      };
    },
  },
  copy: {
    ...publishing('change', 'associate'),
    prepare: (scene) => scene.create(scene.other).then(() => createMirror(scene)),
    async arrange(scene) {
      if (!scene.uncopied?.length) {
        scene.uncopied = Array.from({ length: 8 }, () => scene.newName());
        await syncOther(scene, scene.uncopied);
      }
      const name = scene.uncopied.pop();
      return {
        body: { source_repo_id: scene.other, criteria: byName(name), publish: true },
        changes: serving(scene.state, [...heldBy(scene), name], 'associate'),
      };
    },
  },
  remove: { ...publishing('change', 'unassociate'), arrange: removal(true) },
  'remove without publishing': {
    ...ofRepository('change', 'unassociate'),
    skips: ['render', 'publish'],
    commitsIn: 'change',
    arrange: removal(false),
  },
  promote: {
    ...publishing('change', 'promote'),
    async prepare(scene) {
      await scene.create(scene.other);
      for (const content of VERSIONS) await syncOther(scene, content);
      await createMirror(scene);
    },
    arrange(scene) {
      const at = otherVersion(scene);
      const content = VERSIONS[at - 1];
      return {
        body: { source_repo_id: scene.other, at },
        changes: serving(scene.state, content, 'promote'),
        result: counts(scene, content),
      };
    },
  },
  view: {
    ...publishing('view', 'sync'),
    async prepare(scene) {
      await scene.create(scene.other);
      await createMirror(scene);
      await scene.call('PUT', `repositories/${scene.id}/`, {
        delta: { view: { sources: [scene.other] } },
        importer_config: { feed: null },
      });
    },
    async arrange(scene) {
      const content = newContent(scene);
      await syncOther(scene, content);
      return { changes: serving(scene.state, content, 'sync'), result: counts(scene, content) };
    },
  },
  'view without publishing': {
    ...ofRepository('view', 'sync'),
    skips: ['render', 'publish'],
    commitsIn: 'build-view',
    async prepare(scene) {
      await DESCRIPTIONS.view.prepare(scene);
      await scene.call('PUT', `repositories/${scene.id}/`, { delta: { auto_publish: false } });
    },
    async arrange(scene) {
      const content = newContent(scene);
      await syncOther(scene, content);
      return { changes: holding(scene.state, content, 'sync'), result: counts(scene, content) };
    },
  },
  rollback: {
    ...publishing('change', 'rollback'),
    prepare: (scene) => createMirror(scene).then(() => sync(scene, VERSIONS[1])),
    async arrange(scene) {
      const to = otherVersion(scene);
      const content = VERSIONS[to - 1];
      const preview = scene.act('rollback', { to, dry_run: true });
      const body = { to, preview_id: (await succeeded(scene.rig.server, preview)).result.preview_id };
      return { body, changes: serving(scene.state, content, 'rollback'), result: counts(scene, content) };
    },
  },
  publish: {
    ...publishing('publish', 'publish'),
    async arrange(scene) {
      if (String(scene.state.served) === String(heldBy(scene))) await uploadQuietly(scene);
      return { changes: { served: heldBy(scene) }, result: { publish_skipped: false } };
    },
  },
  snapshot: {
    ...publishing('publish', 'snapshot'),
    route: 'POST repositories/:repoId/snapshots/',
    arrange(scene) {
      const name = scene.newName('frozen');
      scene.snapshot = name;
      scene.note({ snapshotServed: null });
      const changes = { snapshots: [...scene.state.snapshots, name].sort(), snapshotServed: heldBy(scene) };
      return { body: { name }, changes, result: { snapshot: name } };
    },
  },
  'a request for a date': {
    workflow: 'publish',
    action: 'render_as_of',
    async arrange(scene) {
      await sync(scene, ['kept', scene.newName()]);
      const [url, content] = [`${scene.rig.server.url}/pulp/as-of/${isoTime()}/${scene.id}/`, heldBy(scene)];
      const newest = async () => (await scene.call('GET', `tasks/?tag=pulp:repository:${scene.id}`))[0];
      async function again() {
        // The reply comes once the task has ended.
        fetch(url).catch(() => undefined);
        await until(async () => (await newest()).action === 'render_as_of', 'the task to start');
        return (await newest()).task_id;
      }
      return { again, url, content };
    },
    check: async (scene, { url, content }) => expect(await scene.contentAt(url)).toEqual(content),
  },
  'delete a snapshot': {
    ...deletion('delete_snapshot', 'DELETE repositories/:repoId/snapshots/:name/'),
    async arrange(scene) {
      if (scene.state.snapshots.length === 0) await takeSnapshot(scene);
      return { parameters: { name: scene.snapshot }, changes: { snapshots: [], snapshotServed: null } };
    },
  },
  'delete a repository': {
    ...deletion('delete', 'DELETE repositories/:repoId/'),
    prepare: () => undefined,
    async arrange(scene) {
      if (!scene.state.history) await withSnapshotAndExport(scene);
      return { changes: NOTHING };
    },
  },
  'export to images': {
    ...toImages('images', exportRequest({ iso_size: 1 })),
    // Each image has room for one package.
    padding: 560_000,
    prepare: (scene) => createMirror(scene).then(() => takeExport(scene)),
  },
  'export to a directory': {
    ...ofRepository('export', 'export', 'publish'),
    skips: ['write-export', 'publish-export'],
    arrange: () => ({ body: exportRequest({ to_directory: true }) }),
    next: repeatNext,
    async check(scene, { taskId }) {
      const files = new Map();
      for (const { path, url } of await scene.call('GET', `tasks/${taskId}/files/`))
        files.set(path, Buffer.from(await (await scene.rig.server.fetch(url)).arrayBuffer()));
      expect(await scene.contentOfExport(files)).toEqual([heldBy(scene)]);
    },
  },
  "a group's export": {
    ...toImages('groupImages', {}, ['member']),
    route: 'POST repo_groups/:groupId/actions/publish/',
    async prepare(scene) {
      await scene.create(scene.other);
      await syncOther(scene, ['member']);
      await createMirror(scene);
      const distributors = [{ distributor_config: { http: true } }];
      await scene.call('POST', 'repo_groups/', { id: scene.id, repo_ids: [scene.id, scene.other], distributors });
      await scene.succeed(scene.start('POST', `repo_groups/${scene.id}/actions/publish/`, {}));
      scene.note({ groupImages: [heldBy(scene), ['member']] });
    },
  },
  'create a release': {
    workflow: 'release',
    action: 'create_release',
    route: 'POST repo_groups/:groupId/releases/',
    commitsIn: 'release',
    prepare: (scene) => withReleases(scene, ['a']),
    arrange(scene) {
      const name = scene.newName('release');
      const releases = [...scene.state.releases, name].sort();
      return { parameters: { groupId: scene.id }, body: { name }, changes: { releases }, result: { release: name } };
    },
    async check(scene, { body }) {
      await scene.succeed(startMove(scene, body.name));
      expect((await scene.observe()).channelServed).toEqual([expect.arrayContaining(['first-a']), ['other-a']]);
      await moveChannel(scene, 'a');
    },
  },
  'move a channel': {
    ...moving('set_channel', 'set'),
    arrange(scene) {
      const release = otherRelease(scene);
      return { parameters: { groupId: scene.id, channel: 'prod' }, body: { release }, changes: atRelease(release) };
    },
  },
  'roll a channel back': {
    ...moving('rollback_channel', 'rollback'),
    async arrange(scene) {
      const changes = atRelease(scene.state.channel);
      await moveChannel(scene, otherRelease(scene));
      return { parameters: { groupId: scene.id, channel: 'prod' }, body: {}, changes };
    },
  },
  verify: {
    ...fetching('verify'),
    async arrange(scene) {
      await scene.rig.store.put(blobOf(scene, 'kept'), Buffer.from('rot'));
      return { body: { repair: true } };
    },
  },
  download: {
    ...fetching('download'),
    prepare: (scene) => createMirror(scene, { download_policy: 'on_demand' }),
    arrange: (scene) => scene.rig.store.delete([blobOf(scene, 'kept')]),
  },
  'the whole clean-up': cleaning('content/orphans/'),
  'clean-up of a type': cleaning('content/orphans/:type/'),
  'clean-up of one orphan': cleaning('content/orphans/:type/:unitId/'),
};

export const KINDS = Object.entries(DESCRIPTIONS).map(([name, kind]) => ({
  name,
  prepare: createMirror,
  next: uploadNext,
  ...kind,
  steps: stepsOfWorkflow(kind.workflow).filter((step) => !kind.skips?.includes(step)),
}));
