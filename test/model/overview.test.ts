import fc from 'fast-check';
import { createApp } from '../../shared/api/app';
import { overviewRoutes } from '../../shared/api/routes/overview';
import { issueToken } from '../../shared/model/access/tokens';
import { healthOf } from '../../shared/model/overview/health';
import { repositoryKey } from '../../shared/model/repositories/repository';
import { derivedTaskId } from '../../shared/model/tasks/ids';
import { asRecorded, recordInRepository } from '../../shared/model/tasks/outcomes';
import { activeKey, taskKey } from '../../shared/model/tasks/records';
import { editManifest } from '../../shared/model/versions/edit-manifest';
import { manifestKey, readManifest } from '../../shared/model/versions/manifest';
import { countSince, newSince, sizeOf, tallyHead } from '../../shared/model/versions/tally';
import { settingsHashOf } from '../../shared/model/views/inputs';
import { putRecord } from '../../shared/platform/store/records';
import { DAY, HOUR, isoTime } from '../../shared/time';
import { MemoryStore, MemoryTable } from '../support/memory-services';
import { testServices } from '../support/services';

const NOW = Date.parse('2026-06-20T12:00:00Z');
const ago = (milliseconds) => isoTime(NOW - milliseconds);

const repository = (id, more = {}) => ({
  id,
  uid: `uid-${id}`,
  feed: { feed: 'https://example.org/' },
  publishing: {},
  head: { number: 1, counts: {}, created: ago(30 * DAY) },
  ...more,
});

describe("a version's tally", () => {
  // Every fifth id ends a segment, so that small manifests have many.
  const unit = ([number, daysAgo]) => ({
    id: String(number).padStart(29, '0') + (number % 5 === 0 ? '000' : '001'),
    type: number % 2 ? 'erratum' : 'rpm',
    name: `name${number % 17}`,
    added: ago(daysAgo * DAY),
    fields: { type: ['Security', 'bugfix', 'security'][number % 3] },
    text: {},
    files: number % 2 ? [] : [{ size: number, checksum: {} }, { checksum: {} }],
  });

  /** As an earlier release would have stored it. */
  async function withoutTallies(store, { manifest }) {
    if (manifest === undefined) return {};
    const segments = (await readManifest(store, manifest)).segments.map(({ tally: _, ...segment }) => segment);
    await putRecord(store, manifestKey(`old-${manifest}`), { segments });
    return { manifest: `old-${manifest}` };
  }

  test("is that of its units after any edits, also of an earlier release's manifest, and as clean-up measures it", () => {
    const units = fc.array(fc.tuple(fc.nat(80), fc.nat(14)).map(unit), { maxLength: 40, size: 'max' });
    return fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(units, units, fc.boolean()), { minLength: 1, maxLength: 4 }),
        async (edits) => {
          const [store, table, held] = [new MemoryStore(), new MemoryTable(), new Map()];
          let version = {};
          for (const [put, remove, isOld] of edits) {
            version = await editManifest(store, 'task', isOld ? await withoutTallies(store, version) : version, {
              put,
              remove,
            });
            for (const { id } of remove) held.delete(id);
            for (const one of put) held.set(one.id, one);
          }
          const old = repository('old', { head: await withoutTallies(store, version) });
          await table.put(repositoryKey('old'), old);
          await tallyHead({ store, table }, old);
          const all = [...held.values()];
          const isNew = ({ type, fields, added }) =>
            type === 'erratum' && fields.type !== 'bugfix' && added >= '2026-06-13';
          const expected = [all.reduce((sum, { files }) => sum + (files[0]?.size ?? 0), 0), all.filter(isNew).length];
          for (const head of [version, (await table.get(repositoryKey('old'))).head])
            expect([sizeOf(head), countSince(head, newSince(NOW))]).toEqual(expected);
        },
      ),
      { seed: 18, numRuns: 40 },
    );
  });
});

describe('health', () => {
  const synced = (milliseconds) => ({ lastSync: { finished: ago(milliseconds), mirrors: ['https://example.org/'] } });
  const daily = (more = {}) => ({
    action: 'sync',
    interval: '0 3 * * *',
    enabled: true,
    totalRuns: 9,
    consecutiveFailures: 0,
    firstRun: ago(99 * DAY),
    lastRun: ago(9 * HOUR),
    nextRun: ago(-15 * HOUR),
    ...more,
  });
  const outcome = (more, kind = 'sync') => ({ [`${kind}Outcome`]: { finished: ago(HOUR), leftOut: 0, ...more } });
  const view = { feed: {}, view: { rules: { sources: ['source'] }, sources: [{ uid: 'uid-source' }] } };
  const built = (version, settings = settingsHashOf(view)) => ({
    ...view,
    lastSync: { finished: ago(99 * DAY), settings, build: { versions: { 'uid-source': version } } },
  });

  test.each([
    ['synced at its last run', synced(8 * HOUR), [daily()], 'ok'],
    ['one run without a success', synced(32 * HOUR), [daily()], 'ok'],
    ['two runs without a success', synced(56 * HOUR), [daily()], 'stale'],
    [
      'a schedule that has stopped firing',
      synced(56 * HOUR),
      [daily({ lastRun: ago(57 * HOUR), nextRun: ago(33 * HOUR) })],
      'stale',
    ],
    [
      'a schedule that its failures disabled',
      synced(HOUR),
      [daily({ enabled: false, consecutiveFailures: 3, failureThreshold: 3 })],
      'stale',
    ],
    [
      'monthly, and synced at its last run',
      synced(19 * DAY),
      [daily({ interval: '@monthly', lastRun: ago(19.5 * DAY) })],
      'ok',
    ],
    ['unscheduled for six days', synced(6 * DAY), [], 'ok'],
    ['unscheduled for a week', synced(7 * DAY), [daily({ enabled: false }), daily({ action: 'publish' })], 'stale'],
    ['a scheduled failure under an earlier release', synced(30 * HOUR), [daily({ consecutiveFailures: 1 })], 'failed'],
    [
      'imported into, and never synced',
      { lastSync: { finished: ago(0), mirrors: [] }, ...outcome({}, 'import') },
      [],
      'unsynced',
    ],
    ['never synced', {}, [], 'unsynced'],
    ['a failure after a success', { ...synced(2 * HOUR), ...outcome({ error: 'No' }) }, [], 'failed'],
    ['packages left out', { ...synced(HOUR), syncGaps: { leftOut: 2 } }, [], 'incomplete'],
    ['curated, and old', { feed: {} }, [], 'ok'],
    ['a failed import', { feed: {}, ...outcome({ error: 'No' }, 'import') }, [], 'failed'],
    ['a failed sync of a feed that is unset', { feed: {}, ...outcome({ error: 'No' }) }, [], 'ok'],
    [
      'a failed sync, and an import since',
      { ...synced(0), ...outcome({ error: 'No' }), ...outcome({}, 'import') },
      [],
      'failed',
    ],
    ['nothing new for weeks', { ...synced(40 * DAY), syncSucceeded: ago(8 * HOUR) }, [daily()], 'ok'],
    [
      'the same under an earlier release',
      synced(40 * DAY),
      [daily({ countedTaskId: derivedTaskId(NOW - 9 * HOUR, '') })],
      'ok',
    ],
    ['only imports for weeks', { ...synced(HOUR), syncSucceeded: ago(40 * DAY) }, [], 'stale'],
    ['a failed download', { ...synced(HOUR), ...outcome({ error: 'No' }, 'download') }, [], 'incomplete'],
    ['a failed verify', { feed: {}, ...outcome({ error: 'No' }, 'verify') }, [], 'incomplete'],
    ['every package rejected', { ...synced(HOUR), syncGaps: { rejected: 4 } }, [], 'incomplete'],
    ['some packages rejected', { ...synced(HOUR), syncGaps: { rejected: 4 }, head: { counts: { rpm: 1 } } }, [], 'ok'],
    [
      'a failed import, and a change since',
      { feed: {}, ...outcome({ error: 'No', finished: ago(40 * DAY) }, 'import') },
      [],
      'ok',
    ],
    ['a view of its sources as they are', built(1), [], 'ok'],
    ['a view whose source has changed', built(0), [], 'stale'],
    ['a view whose rules have changed', built(1, 'other'), [], 'stale'],
  ])('%s', (_, state, schedules, expected) => {
    const others = new Map([['uid-source', repository('source')]]);
    expect(healthOf(repository('one', state), { schedules, others, now: NOW }).state).toBe(expected);
  });
});

test('of two outcomes the one that ended later stands, whatever their ids and the order of their writes', async () => {
  const sync = (id, finished, error = undefined) => ({
    ...{ id, finished, error, action: 'sync', state: error ? 'error' : 'finished' },
    ...{ repoIds: ['r'], repoUids: ['uid-r'], result: {} },
  });
  const pairs = [
    [sync('b', ago(HOUR)), sync('a', ago(0), 'Later')],
    [sync('a', ago(0)), sync('b', ago(0), 'Later')],
  ];
  const { services, close } = await testServices();
  const standing = [];
  for (const tasks of pairs.flatMap((pair) => [pair, pair.toReversed()])) {
    await services.table.put(repositoryKey('r'), repository('r'));
    for (const task of tasks) await recordInRepository(services, task);
    standing.push(await services.table.get(repositoryKey('r')), tasks.reduce(asRecorded, repository('r')));
  }
  await close();
  expect(standing.map(({ syncOutcome }) => syncOutcome.error)).toEqual(Array(8).fill('Later'));
});

describe('the overview of 500 repositories', () => {
  const calls = [];
  const services = {
    table: new MemoryTable((kind) => calls.push(kind)),
    store: new MemoryStore((kind) => calls.push(kind)),
  };
  let headers;
  const read = async () =>
    (await createApp(overviewRoutes, () => services).request('/pulp/api/v2/overview/', { headers })).json();

  beforeAll(async () => {
    // Listing such a repository in Pulp's way reads its manifest, to count its module documents.
    const head = { number: 1, manifest: 'some', counts: { rpm: 2, srpm: 1, module: 1 } };
    for (let index = 0; index < 500; index++)
      await services.table.put(repositoryKey(`r${index}`), repository(`r${index}`, { head }));
    headers = { authorization: `Bearer ${(await issueToken(services, { name: 'reader', role: 'read-only' })).token}` };
  });

  test('is one page, from four reads of the table and none of the store', async () => {
    calls.length = 0;
    const rows = await read();
    expect(calls).toEqual(Array(4).fill('DynamoDB reads'));
    expect(rows).toHaveLength(500);
    expect(rows[0]).toMatchObject({
      packages: 3,
      size_bytes: null,
      new_security_errata: null,
      unpublished_versions: 1,
    });
  });

  test('has the failure of a sync that has ended, but is not recorded yet', async () => {
    const task = {
      id: 'a',
      workflow: 'sync',
      action: 'sync',
      repoIds: ['r0'],
      repoUids: ['uid-r0'],
      state: 'error',
      error: 'No',
      finished: ago(0),
      progress: { counts: {} },
      result: {},
      warnings: [],
    };
    await services.table.put(taskKey('a'), task);
    await services.table.put(activeKey('a'), { taskId: 'a' });
    expect((await read())[0]).toMatchObject({ health: 'failed', health_reason: 'No', task: null });
  });
});
