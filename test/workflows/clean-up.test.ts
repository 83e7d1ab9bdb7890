import fc from 'fast-check';
import { toArray } from '../../shared/collections';
import { listFormerFeeds } from '../../shared/model/repositories/former-feeds';
import { listRepositories } from '../../shared/model/repositories/records';
import { repositoryKey } from '../../shared/model/repositories/repository';
import { taskId } from '../../shared/model/tasks/ids';
import { indexKey } from '../../shared/model/units/unit-index';
import { editManifest } from '../../shared/model/versions/edit-manifest';
import { listVersions, versionKey } from '../../shared/model/versions/history';
import { listSnapshots } from '../../shared/model/versions/snapshots';
import { getRecord } from '../../shared/platform/store/records';
import { DAY } from '../../shared/time';
import { DAILY_SHARE, hoursSinceCleanup, startDailyCleanup } from '../../shared/workflows/cleanup/daily';
import { findOrphans } from '../../shared/workflows/cleanup/orphans';
import { MemoryStore, MemoryTable, runCleanup } from '../support/memory-services';

jest.mock('../../shared/log');
jest.mock('../../shared/workflows/cleanup/daily', () => ({
  ...jest.requireActual('../../shared/workflows/cleanup/daily'),
  DAILY_SHARE: 2000,
}));

const ample = () => ({ getRemainingTimeInMillis: () => 900_000 });

/** A clock that runs out after so many looks at it. The step itself takes three. */
const ticking = (looks) => () => {
  let left = looks + 3;
  return { getRemainingTimeInMillis: () => (left-- > 0 ? 900_000 : 200_000) };
};

/** Every third id ends a segment, and units share packs and blobs, as real ones do. */
function unitOf(number, source = undefined) {
  const id = number.toString(16).padStart(29, '0') + (number % 3 === 0 ? '000' : '001');
  const file = { blob: `b${number >> 1}`, path: 'p', checksum: { type: 'sha256', value: 'c' }, source };
  return {
    id,
    type: 'rpm',
    name: `n${number}`,
    added: '',
    fields: {},
    text: { primary: [`p${number >> 2}-1`, 0, 1] },
    files: [file],
  };
}

const keysOf = ({ files, text }) => [`blobs/${files[0].blob}`, `packs/${text.primary[0]}`];

function newInstallation() {
  const reads = [];
  const [store, table] = [new MemoryStore(), new MemoryTable()];
  const get = store.get.bind(store);
  store.get = (key) => reads.push(key) && get(key);
  const services = { store, table, secrets: { delete() {} } };
  const item = (id) => table.partition('repository').get(id);
  const open = (id) =>
    item(id) ??
    table
      .partition('repository')
      .set(id, { id, uid: `uid${id}`, head: { number: 0 } })
      .get(id);
  return {
    services,
    reads,
    open,
    async commit(id, put, remove = [], stored = put) {
      const repository = open(id);
      const { head, uid } = repository;
      for (const key of stored.flatMap(keysOf)) await store.put(key, Buffer.from('x'));
      for (const unit of put) await table.put(indexKey(unit.id), { id: unit.id });
      const { manifest, tally } = await editManifest(store, taskId(), head, { put, remove });
      await table.put(versionKey(uid, head.number), head);
      repository.head = { number: head.number + 1, manifest, tally };
      return repository.head;
    },
    /** What the listed versions and snapshots refer to, found by reading all of them. */
    async needed() {
      const names = new Set();
      for (const repository of await listRepositories(services)) {
        const snapshots = (await listSnapshots(services, repository)).map(({ version }) => version);
        for (const { manifest } of [...(await toArray(listVersions(services, repository))), ...snapshots]) {
          if (!manifest) continue;
          names.add(`manifests/${manifest}`);
          for (const { id } of (await getRecord(store, `manifests/${manifest}`)).segments) {
            names.add(`manifests/${id}`);
            for (const unit of await getRecord(store, `manifests/${id}`))
              for (const name of [unit.id, ...keysOf(unit)]) names.add(name);
          }
        }
      }
      return [...names].sort();
    },
    held: () =>
      [
        ...store.keys('', '').filter((key) => !key.startsWith('marks/')),
        ...[...table.keys()].filter(({ pk }) => pk.startsWith('unit#')).map(({ sk }) => sk),
      ].sort(),
  };
}

const repoId = fc.constantFrom('a', 'a', 'b');
const numbers = fc.array(fc.nat(23), { maxLength: 6 });
const operation = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constant('commit'), repoId, numbers, numbers) },
  { weight: 3, arbitrary: fc.tuple(fc.constant('snapshot'), repoId, fc.nat(3)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('deleteSnapshot'), repoId, fc.nat(3)) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('retain'), repoId, fc.constantFrom(1, 2, 4, undefined)) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('restoreTable'), repoId, fc.nat(2)) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('spoilMarks'), repoId, fc.boolean()) },
  { weight: 4, arbitrary: fc.tuple(fc.constant('cleanUp'), fc.boolean(), fc.nat(12)) },
);

function operationsOn({ services, open, commit, needed, held }) {
  const { store, table } = services;
  let snapshots = 0;
  const versionsOf = (id) => toArray(listVersions(services, open(id)));
  return {
    commit: (id, put, remove) =>
      commit(
        id,
        put.map((n) => unitOf(n)),
        remove.map((n) => unitOf(n)),
      ),
    async snapshot(id, back) {
      const [version, name] = [(await versionsOf(id)).slice(0, back + 1).at(-1), `s${++snapshots}`];
      await table.put(
        { pk: `snapshot#uid${id}`, sk: name },
        { name, site: name, version, created: String(1000 + snapshots) },
      );
    },
    async deleteSnapshot(id, index) {
      const snapshot = (await listSnapshots(services, open(id)))[index];
      if (snapshot) await table.delete({ pk: `snapshot#uid${id}`, sk: snapshot.name });
    },
    retain: (id, retainVersions) => Object.assign(open(id), { retainVersions }),
    /** The head goes back, so that later versions take numbers that the marks already know. */
    async restoreTable(id, back) {
      open(id).head = (await versionsOf(id)).slice(0, back + 2).at(-1);
    },
    spoilMarks: (id, isDeleted) =>
      isDeleted
        ? store.delete([`marks/uid${id}/versions`])
        : store.put(`marks/uid${id}/snapshots`, Buffer.from('damaged')),
    async cleanUp(dryRun, looks) {
      const before = held();
      const { orphans } = await findOrphans(services);
      const { units } = await runCleanup(services, { dryRun }, ticking(looks));
      expect(held()).toEqual(dryRun ? before : await needed());
      expect(units).toBe(orphans.length);
    },
  };
}

test('keeps exactly what reading every manifest would, through any history and however often it is interrupted', async () => {
  const property = fc.asyncProperty(fc.array(operation, { minLength: 25, maxLength: 45 }), async (operations) => {
    const run = operationsOn(newInstallation());
    for (const [name, ...values] of [...operations, ['cleanUp', false, 99]]) await run[name](...values);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.PITH_CLEANUP_RUNS ?? 20) });
});

test('reads only the manifest and the segment that have changed since the last run', async () => {
  const { services, commit, open, reads } = newInstallation();
  for (let number = 0; number < 30; number++) await commit('a', [unitOf(number)]);
  open('a').retainVersions = 20;
  await runCleanup(services, {}, ample);
  const { manifest } = await commit('a', [unitOf(31)]);
  reads.length = 0;
  expect(await runCleanup(services, {}, ample)).toMatchObject({ versions: 1 });
  expect(reads.filter((key) => key.startsWith('manifests/'))).toEqual([`manifests/${manifest}`, expect.any(String)]);
});

test('spares what a task commits after the marking', async () => {
  const { services, commit, open, held, needed } = newInstallation();
  await commit('a', [unitOf(1)]);
  await services.store.put('blobs/b4', Buffer.from('garbage so far'));
  const put = services.table.put.bind(services.table);
  services.table.put = async (key, item) => {
    if (key.sk === 'sweep' && open('a').head.number === 1) {
      await commit('a', [unitOf(8)]);
      open('a').lastLeasedTo = 'a task that has come and gone';
    }
    return put(key, item);
  };
  await runCleanup(services, {}, ample);
  expect(held()).toContain('blobs/b4');
  expect(held()).toEqual(await needed());
});

test('keeps a former feed while only an old version lacks one of its files, also when interrupted', async () => {
  const { services, commit } = newInstallation();
  const [owed, fetched] = [0, 4].map((number) => unitOf(number, { repoId: 'gone', repoUid: 'uidgone' }));
  for (let number = 10; number < 14; number++) await commit('a', [unitOf(number)]);
  await commit('a', [owed, fetched], [], [fetched]);
  await commit('a', [], [owed]);
  await services.table.put(
    { pk: 'former-feed', sk: 'gone/uidgone' },
    { id: 'gone', uid: 'uidgone', repoUid: 'uidgone' },
  );
  for (const clock of [ample, ticking(0)]) await runCleanup(services, {}, clock);
  expect(await listFormerFeeds(services)).toHaveLength(1);
  await services.store.put('blobs/b0', Buffer.from('x'));
  await runCleanup(services, {}, ticking(0));
  expect(await listFormerFeeds(services)).toEqual([]);
});

test('daily runs go round a long listing in shares, and a run by hand takes all of it', async () => {
  const { services } = newInstallation();
  const { objects } = services.store;
  const young = { bytes: [], modified: new Date() };
  for (let number = 0; number < DAILY_SHARE; number++) objects.set(`results/1/${number}`, young);
  const removedBy = async (params) => {
    for (const key of ['results/0/old', 'results/2/old']) objects.set(key, { bytes: [], modified: new Date(0) });
    await runCleanup(services, params, ample);
    return ['results/0/old', 'results/2/old'].map((key) => !objects.has(key));
  };
  expect(await removedBy({ daily: true })).toEqual([true, false]);
  expect(await removedBy({ daily: true })).toEqual([false, true]);
  expect(await removedBy({})).toEqual([true, true]);
});

test('no daily run starts beside another, and only a whole run that succeeds counts for the alarm', async () => {
  const { services } = newInstallation();
  const start = jest.fn();
  expect(await hoursSinceCleanup(services)).toBe(0);
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 3 * DAY);
  try {
    for (const params of [{ dryRun: true }, { only: { type: 'rpm' } }]) await runCleanup(services, params, ample);
    await services.table.put(repositoryKey('bad'), { id: 'bad', uid: 'bad', head: { number: 1, manifest: 'lost' } });
    await expect(runCleanup(services, {}, ample)).rejects.toThrow('manifests/lost is missing');
    expect(await hoursSinceCleanup(services)).toBe(72);
    await services.table.delete(repositoryKey('bad'));
    await runCleanup(services, { daily: true }, ample);
    expect(await hoursSinceCleanup(services)).toBe(0);
  } finally {
    clock.mockRestore();
  }
  for (const _ of [1, 2]) await startDailyCleanup({ ...services, workflows: { start } });
  expect(start).toHaveBeenCalledTimes(1);
});
