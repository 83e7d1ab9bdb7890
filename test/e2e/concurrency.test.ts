import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { named, packageRequests, published, until, useServer } from '../support/mirrors';
import { buildRpm } from '../support/rpm-builder';
import { startServer } from '../support/server';
import { finished, startTask, uploadPackage } from '../support/tasks';

const site = useServer();

const NAMES = Array.from({ length: 8 }, (_, index) => `model${index}`);

test('interleaved syncs, uploads, copies, removals, rollbacks and clean-ups leave every retained version whole', async () => {
  const { server } = site;
  const KEPT = 3;
  const repos = [
    await site.mirror({}, ['--remove-missing', 'true', '--retain-versions', `${KEPT}`]),
    await site.mirror({}, ['--remove-missing', 'true', '--retain-versions', `${KEPT}`]),
  ];
  /** Each repository's versions, by number, as sorted names. */
  const model = repos.map(() => [[]]);
  const operation = fc.record({
    kind: fc.constantFrom('sync', 'sync', 'upload', 'copy', 'remove', 'rollback'),
    names: fc.subarray(NAMES, { minLength: 1, maxLength: 4 }),
    side: fc.nat(1),
    delay: fc.nat(150),
  });
  const inNames = (names) => ({ type_ids: ['rpm'], filters: { unit: { name: { $in: names } } } });

  for (const [round, { kind, names, side, delay }] of fc.sample(operation, { seed: 6, numRuns: 60 }).entries()) {
    const [repo, versions] = [repos[side], model[side]];
    const held = versions.at(-1);
    const act = (action, body) => startTask(server, 'POST', `repositories/${repo.id}/actions/${action}/`, body);
    const back = Math.max(0, versions.length - KEPT);
    const [request, expected] = {
      sync: [
        () =>
          repo.change({ packages: named(...names) }).then(() => act('sync', { override_config: { force_full: true } })),
        names,
      ],
      upload: [() => uploadPackage(server, repo.id, buildRpm({ name: names[0] }), false), [...held, names[0]]],
      copy: [
        () => act('associate', { source_repo_id: repos[1 - side].id, criteria: inNames(names) }),
        [...held, ...model[1 - side].at(-1).filter((name) => names.includes(name))],
      ],
      remove: [() => act('unassociate', { criteria: inNames(names) }), held.filter((name) => !names.includes(name))],
      rollback: [() => act('rollback', { to: back, publish: false }), versions[back]],
    }[kind];
    // Nothing is published, so that only retained versions and running tasks keep a blob alive.
    if (round === 0) for (const each of repos) await each.pith('update', '--auto-publish', 'false');
    const cleanup = sleep(delay).then(() => startTask(server, 'DELETE', 'content/orphans/'));
    const tasks = await Promise.all([request(), cleanup].map(async (started) => finished(server, await started)));
    expect(tasks.map(({ state, error }) => error?.description ?? state)).toEqual(['finished', 'finished']);
    const next = [...new Set(expected)].sort();
    if (next.join() !== held.join()) versions.push(next);

    for (const [index, { id }] of repos.entries()) {
      const retained = (await server.api('GET', `repositories/${id}/versions/`)).body.map(({ number }) => number);
      expect(retained.slice(0, KEPT)).toEqual([...model[index].keys()].reverse().slice(0, KEPT));
      for (const version of retained.slice(0, KEPT)) {
        const criteria = { type_ids: ['rpm'], fields: { unit: ['name', 'summary', 'files', 'changelog', 'checksum'] } };
        const units = (await server.api('POST', `repositories/${id}/search/units/`, { version, criteria })).body.map(
          ({ metadata }) => metadata,
        );
        expect(units.map(({ name }) => name)).toEqual(model[index][version]);
        for (const { checksum } of units) expect(await server.store.head(`blobs/${checksum}`)).toBeDefined();
      }
    }
  }
}, 400_000);

test('clean-up spares an orphaned blob that a running sync has chosen not to fetch', async () => {
  const { server } = site;
  await (await site.synced({ packages: named('reused') })).pith('delete');
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  const mirror = await site.mirror({ packages: named('reused', 'held-up') }, [], {
    intercept: async ({ url }) => void (url.includes('held-up') && (await gate)),
  });
  const sync = mirror.sync();
  await until(() => packageRequests(mirror.upstream).length);
  await server.pith('orphan remove --all');
  release();
  expect((await sync).result.downloaded_count).toBe(1);
  expect(await mirror.whole()).toEqual(['held-up-1.0', 'reused-1.0']);
  expect(await server.json('find reused')).toHaveLength(1);
});

test('clients that loop during 50 publishes see no error and no bad checksum', async () => {
  const { server } = site;
  const repo = await site.synced({ packages: named('constant') });
  const seen = new Set();
  let publishing = true;
  const clients = Array.from({ length: 3 }, async () => {
    for (let rounds = 0; publishing && rounds < 5000; rounds++)
      seen.add(JSON.stringify(await published(repo.url).records()) + (await published(repo.url).whole()));
  });
  const publisher = (async () => {
    for (let build = 0; build < 50; build++) {
      const task = await finished(
        server,
        await uploadPackage(server, repo.id, buildRpm({ name: 'moving', summary: `build ${build}` }), true),
      );
      expect(task.result).toMatchObject({ publish_skipped: false });
      if (build % 10 === 5) await startTask(server, 'DELETE', 'content/orphans/');
    }
  })().finally(() => (publishing = false));
  await Promise.all([publisher, ...clients]);
  expect(seen.size).toBeGreaterThan(25);
}, 400_000);

test('kill -9 in mid-sync leaves no task running and no lock, and finished packages are not fetched again', async () => {
  const { server } = site;
  let stalling = true;
  const names = Array.from({ length: 12 }, (_, index) => `survivor${index}`);
  const mirror = await site.mirror({ packages: named(...names, 'stalled') }, [], {
    intercept: ({ url }) => stalling && url.includes('stalled'),
  });
  const taskId = await startTask(server, 'POST', `repositories/${mirror.id}/actions/sync/`);
  await until(async () => (await server.api('GET', `tasks/${taskId}/`)).body.progress_report.counts.rpm_done === 12);
  await expect(startServer({ dataDir: server.dataDir })).rejects.toThrow(/already|in use|another/i);
  await server.kill();
  await server.restart();
  expect((await server.api('GET', `tasks/${taskId}/`)).body).toMatchObject({
    state: 'error',
    error: { description: expect.stringContaining('server stopped') },
  });
  stalling = false;
  mirror.upstream.requests.length = 0;
  await mirror.sync();
  expect([packageRequests(mirror.upstream).length, (await mirror.whole()).length]).toEqual([1, 13]);
});

test('a canceled sync changes nothing, and the task queued behind it runs', async () => {
  const { server } = site;
  const mirror = await site.mirror({ packages: named('never') }, [], { intercept: ({ url }) => url.endsWith('.rpm') });
  const syncId = await startTask(server, 'POST', `repositories/${mirror.id}/actions/sync/`);
  const uploadId = await uploadPackage(server, mirror.id, buildRpm({ name: 'queued' }), true);
  await until(() => packageRequests(mirror.upstream).length);
  expect((await server.api('GET', `tasks/${uploadId}/`)).body.state).toBe('waiting');
  await server.pith(`tasks cancel --task-id ${syncId}`);
  expect([(await finished(server, uploadId)).state, (await finished(server, syncId)).state]).toEqual([
    'finished',
    'canceled',
  ]);
  expect(await mirror.whole()).toEqual(['queued-1.0']);
});

describe('with steps that have only two seconds', () => {
  const hurried = useServer({ env: { PITH_STEP_SECONDS: '2' } });

  test('a download that outlasts a step goes on in pieces', async () => {
    const mirror = await hurried.synced({ packages: [{ name: 'long-haul', padding: 1_500_000 }, ...named('small')] }, [
      '--max-speed',
      '500000',
    ]);
    expect(await mirror.whole()).toEqual(['long-haul-1.0', 'small-1.0']);
    expect(new Set(packageRequests(mirror.upstream).map(({ headers }) => headers.range)).size).toBeGreaterThan(2);
  });
});
