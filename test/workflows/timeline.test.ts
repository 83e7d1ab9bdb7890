import { setTimeout as sleep } from 'node:timers/promises';
import { toArray } from '../../shared/collections';
import { addDateRoutes } from '../../shared/model/repositories/date-routes';
import { blankRepository } from '../../shared/model/repositories/manage';
import { getRepository } from '../../shared/model/repositories/records';
import { repositoryKey } from '../../shared/model/repositories/repository';
import { endTask, startTask } from '../../shared/model/tasks/lifecycle';
import { listTasks, taskKey } from '../../shared/model/tasks/records';
import { runStep } from '../../shared/model/tasks/step';
import { versionKey } from '../../shared/model/versions/history';
import { versionPublishedAt } from '../../shared/model/versions/timeline';
import { awaitRendering } from '../../shared/serving/one-rendering';
import { isoTime, MINUTE } from '../../shared/time';
import { pruneVersions } from '../../shared/workflows/cleanup/expiry';
import { begin } from '../../shared/workflows/lifecycle/begin';
import { planPublish } from '../../shared/workflows/publish/plan-publish';
import { REPOMD, siteKey } from '../../shared/workflows/publish/publication';
import { publish } from '../../shared/workflows/publish/publish';
import { render } from '../../shared/workflows/publish/render';
import { startRendering } from '../../shared/workflows/publish/start-rendering';
import { until } from '../support/mirrors';
import { testServices } from '../support/services';

jest.mock('../../shared/log');

let [services, emulator, close] = [];
beforeAll(async () => {
  process.env.PITH_CONCURRENCY = '100';
  ({ services, emulator, close } = await testServices());
});
afterAll(() => close());

const CLOCK = { getRemainingTimeInMillis: () => 900_000 };

/** The same services, but `before(method, key)` is awaited ahead of each write. */
function watched(before) {
  const wrap = (target) =>
    new Proxy(target, {
      get: (_, method) =>
        ['put', 'update'].includes(method)
          ? async (key, ...rest) => {
              await before(method, key.pk ?? key);
              return target[method](key, ...rest);
            }
          : target[method].bind(target),
    });
  return { ...services, table: wrap(services.table), store: wrap(services.store) };
}

async function newRepository(id, fields = {}) {
  const blank = { ...blankRepository(id), ...fields };
  await services.table.put(repositoryKey(id), blank);
  const current = () => getRepository(services, id);
  return {
    ...blank,
    current,
    etag: async () => (await services.store.head(siteKey(blank.uid, REPOMD)))?.etag,
    /** A version's number, or the reason why there is none. */
    at: (time) =>
      versionPublishedAt(services, blank, time).then(
        ({ number }) => number,
        ({ message }) => message,
      ),
    /** Makes a new version, and takes its publish up to the last step. */
    async prepare() {
      const { head } = await current();
      await services.table.put(versionKey(blank.uid, head.number), head);
      const values = { ':head': { ...head, number: head.number + 1 } };
      await services.table.update(repositoryKey(id), { update: 'SET #head = :head', values });
      const request = { workflow: 'publish', action: 'publish', repoIds: [id], startedBy: 'test', params: {} };
      const task = await startTask(services, request);
      const input = await begin(services, { taskId: task.id });
      for (const part of (await runStep(services, planPublish, input, CLOCK)).parts)
        await runStep(services, render, part, CLOCK);
      return {
        run: (own = services) => runStep(own, publish, input, CLOCK),
        end: () => endTask(services, task, 'error'),
      };
    },
    async publish() {
      const { run, end } = await this.prepare();
      await run();
      await end();
    },
  };
}

/** The present second, once it has passed. */
async function moment() {
  const time = isoTime();
  await sleep(Date.parse(time) + 1020 - Date.now());
  return time;
}

describe('a publish that dies', () => {
  test.concurrent.each([
    ['as it announces the switch', 'repository', 1, 1],
    ['as it writes repomd.xml', 'sites/', 1, 1],
    ['as it adds to the timeline', 'timeline#', 1, 2],
    ['as it records the publication', 'repository', 2, 2],
  ])('%s leaves no wrong answer, and the next one settles it', async (_, prefix, nth, served) => {
    const repo = await newRepository(`dies-${prefix.slice(0, 4)}-${nth}`);
    await repo.publish();
    const [before, etag] = [await moment(), await repo.etag()];
    const { run, end } = await repo.prepare();
    let count = 0;
    const dying = watched((_, key) => {
      if (key.startsWith(prefix) && ++count === nth) throw new Error('died');
    });
    await expect(run(dying)).rejects.toThrow('died');
    await end();
    expect((await repo.etag()) === etag ? 1 : 2).toBe(served);
    const after = await moment();
    expect(await repo.at(before)).toBe(1);
    expect(String(await repo.at(after))).toMatch(new RegExp(`^${served}$|was interrupted`));
    await repo.publish();
    expect(await Promise.all([before, after, isoTime()].map(repo.at))).toEqual([1, served, 3]);
  });

  test.concurrent('and goes on after the next has begun is recorded when it switches', async () => {
    const repo = await newRepository('stalls');
    await repo.publish();
    /** Runs the last step up to its write of repomd.xml, and gives what lets it go on. */
    async function stall({ run }) {
      let resume;
      const ended = run(watched((_, key) => key.endsWith(REPOMD) && new Promise((go) => (resume = go))));
      await until(() => resume);
      return () => {
        resume();
        return ended;
      };
    }
    const stale = await repo.prepare();
    const resumeStale = await stall(stale);
    await stale.end();
    const next = await repo.prepare();
    const resumeNext = await stall(next);
    const stalled = await moment();
    await expect(resumeStale()).rejects.toThrow('canceled or interrupted');
    await expect(resumeNext()).rejects.toMatchObject({ name: 'PreconditionFailed' });
    const overtaken = await moment();
    await next.run();
    expect(await Promise.all([stalled, overtaken, isoTime()].map(repo.at))).toEqual([1, 2, 3]);
  });
});

test.concurrent('of a repository without a timeline only the last publication is known, also once it has one', async () => {
  const [created, published] = ['2020-01-01T00:00:00Z', '2021-01-01T00:00:00Z'];
  const publication = { id: 'old', version: 0, fingerprint: 'f', published, timestamp: 1 };
  const repo = await newRepository('inherited', { created, publication });
  const answers = () => Promise.all(['2019-06-01T00:00:00Z', '2020-12-31T23:59:59Z', published].map(repo.at));
  const expected = [expect.stringMatching('had not been published'), expect.stringMatching('is not known'), 0];
  expect(await answers()).toEqual(expected);
  await repo.publish();
  expect(await answers()).toEqual(expected);
  const interrupted = await newRepository('unsure', { created, publication: { ...publication, fingerprint: '' } });
  expect(await interrupted.at(published)).toMatch('is not known');

  await addDateRoutes(services);
  expect(JSON.parse(emulator.edgeValue('route:as-of/inherited'))).toEqual({ site: repo.uid, repos: [repo.uid] });
});

test.concurrent('pruning shortens the timeline, and no time gets another version', async () => {
  const repo = await newRepository('pruned', { retainVersions: 1 });
  const times = [];
  for (let count = 0; count < 3; count++) times.push(await repo.publish().then(moment));
  await pruneVersions(services, await repo.current(), false);
  const gone = expect.stringMatching('no longer retained');
  expect(await Promise.all(times.map(repo.at))).toEqual([gone, gone, 3]);
  expect(await toArray(services.table.query(`timeline#${repo.uid}`))).toHaveLength(2);
});

test.concurrent('many requests make one event and one task, and a failed rendering is tried again only after a pause', async () => {
  const repo = await newRepository('wanted');
  await repo.publish();
  const time = await moment();
  const events = [];
  const own = { ...services, events: { emit: async (_, detail) => events.push(detail) } };
  const ask = () => Promise.all(Array.from({ length: 8 }, () => awaitRendering(own, repo, `${repo.uid}-v1-x`, time)));
  const renderings = async () =>
    (await toArray(listTasks(services, { repoId: repo.id }))).filter(({ action }) => action === 'render_as_of');
  process.env.PITH_WAIT_SECONDS = '0';
  expect([await ask(), events.length]).toEqual([Array(8).fill(undefined), 1]);
  for (const _ of ['delivered', 'twice']) await startRendering(services, events[0]);
  const [task, ...others] = await renderings();
  expect(others).toEqual([]);

  await endTask(services, task, 'error');
  expect([await ask(), events.length]).toMatchObject([Array(8).fill({ failedTaskId: task.id }), 1]);
  const values = { ':then': isoTime(Date.now() - 16 * MINUTE) };
  await services.table.update(taskKey(task.id), { update: 'SET #finished = :then', values });
  await ask();
  expect(events.map(({ taskId }) => taskId === task.id)).toEqual([true, false]);
});
