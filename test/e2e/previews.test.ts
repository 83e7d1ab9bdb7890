import { build, newGroup } from '../support/groups';
import { named, until, useServer } from '../support/mirrors';
import { apiRepo, succeeded } from '../support/operations';
import { buildRpm } from '../support/rpm-builder';
import { startTask, uploadPackage } from '../support/tasks';

const site = useServer();
const OUTDATED = { held_back: true, outdated: true };
const upload = (id, name) => succeeded(site.server, uploadPackage(site.server, id, buildRpm({ name }), true));

/** Previews a change, lets `meanwhile` happen, and asks for the change as previewed. Gives its result. */
async function asPreviewed(send, meanwhile = async () => {}) {
  const { preview_id } = (await send({ dry_run: true })).result;
  await meanwhile();
  return (await send({ preview_id })).result;
}

test('a rollback and a build are made only as they were previewed', async () => {
  const own = await apiRepo(site.server, { feed: { feed: (await site.upstream({ packages: named('one') })).url } });
  await own.act('sync');
  const view = await apiRepo(site.server, { view: { sources: [own.id] } });
  const rollBack = (fields) => own.act('rollback', { to: 1, ...fields });
  const buildView = (fields) => view.act('sync', fields);

  expect(await asPreviewed(rollBack, () => upload(own.id, 'two'))).toMatchObject(OUTDATED);
  expect(await own.labels()).toEqual(['one-1.0', 'two-1.0']);
  expect(await asPreviewed(buildView, () => asPreviewed(rollBack))).toMatchObject(OUTDATED);
  expect(await own.labels()).toEqual(['one-1.0']);
  const otherRules = () => view.update({ delta: { view: { sources: [own.id], dependencies: true } } });
  expect(await asPreviewed(buildView, otherRules)).toMatchObject(OUTDATED);
  expect((await site.server.api('GET', `overview/?repo_id=${view.id}`)).body).toMatchObject([
    { version: 0, health: 'unsynced' },
  ]);
  expect(await asPreviewed(buildView)).toMatchObject({ version: 1, added_count: 1 });
});

test('a build does not take a package that has come of age since its preview', async () => {
  const source = await apiRepo(site.server);
  let [view, early] = [];
  const preview = async () => (await view.act('sync', { dry_run: true })).result;
  // On a slow machine the package may be of age before the first look.
  for (let seconds = 3; !early?.too_young_count; seconds *= 2) {
    await upload(source.id, `young${seconds}`);
    view = await apiRepo(site.server, { view: { sources: [source.id], min_age: `${seconds}s` } });
    early = await preview();
  }
  await until(async () => !(await preview()).too_young_count, 'the package to come of age');
  // It is held back or, if the view's own timer came first, finds nothing to do.
  const { result } = await view.act('sync', { preview_id: early.preview_id });
  expect(result.outdated ?? result.unchanged).toBe(true);
});

test('a channel does not move once a member of its preview has been deleted', async () => {
  const group = await newGroup(site, { base: {}, extra: {} });
  await group.release('first', { base: build('lib', '1'), extra: build('tool', '1') });
  const promote = (fields) => group.set('prod', 'first', fields);
  expect(await asPreviewed(promote, group.repos.extra.delete)).toMatchObject(OUTDATED);
  expect(await group.get('channels/')).toEqual([]);
  const deleted = async () => (await group.get('releases/'))[0].members.map((member) => member.deleted);
  expect(await deleted()).toEqual([false, true]);
  await apiRepo(site.server, { id: group.repos.extra.id });
  expect(await deleted()).toEqual([false, true]);
});

test('a channel moves only as it was previewed', async () => {
  const { server } = site;
  const group = await newGroup(site, { base: {} });
  const remove = (path) => server.api('DELETE', group.path + path);
  const at = async () => (await group.get('channels/')).map(({ release }) => release);
  await group.release('first', { base: build('lib', '1') });
  await group.release('second');
  await group.set('prod', 'first');
  const promote = (fields) => group.set('prod', 'second', fields);
  const rollBack = (body) =>
    succeeded(server, startTask(server, 'POST', `${group.path}channels/prod/actions/rollback/`, body));

  const makeAgain = () => remove('releases/second/').then(() => group.release('second'));
  expect(await asPreviewed(promote, makeAgain)).toMatchObject(OUTDATED);
  expect(await at()).toEqual(['first']);
  await asPreviewed(promote);
  expect(await asPreviewed(rollBack, () => group.set('prod', 'first'))).toMatchObject(OUTDATED);
  expect(await at()).toEqual(['first']);
  expect(await asPreviewed(promote, () => remove('channels/prod/'))).toMatchObject(OUTDATED);
  expect(await at()).toEqual([]);
});
