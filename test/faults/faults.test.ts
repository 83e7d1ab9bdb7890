import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { WORKFLOWS } from '../../shared/constants';
import { named, until, useServer } from '../support/mirrors';
import { buildRpm } from '../support/rpm-builder';
import { finished, startTask, uploadPackage } from '../support/tasks';
import { scratchDir } from '../support/tools';

// PITH_FAULT_RUNS=216 gives every kind of task every fault four times. PITH_FAULT_SEED chooses where they strike.
const RUNS = Number(process.env.PITH_FAULT_RUNS ?? 12);
const SEED = Number(process.env.PITH_FAULT_SEED ?? 8);

const FAULTS = ['killed worker', 'delivered twice', 'throttling', 'expired lease', 'cancel', 'full disk'];
const KINDS = {
  sync: 'sync',
  upload: 'change',
  copy: 'change',
  remove: 'change',
  rollback: 'change',
  publish: 'publish',
  export: 'export',
  verify: 'verify',
  cleanup: 'cleanup',
};

const control = scratchDir();
const site = useServer({
  env: { NODE_OPTIONS: `--require ${resolve(__dirname, '../hooks/inject-faults.cjs')}`, PITH_TEST_FAULTS: control },
});

const stepsOf = (workflow) => ['begin', ...WORKFLOWS[workflow].flatMap((stage) => stage.each ?? stage), 'finish'];

const runs = fc
  .sample(fc.tuple(fc.nat(1000), fc.nat(12)), { seed: SEED, numRuns: RUNS })
  .map(([stepChoice, at], run) => {
    const kind = Object.keys(KINDS)[run % 9];
    const steps = stepsOf(KINDS[kind]);
    // Every pair of kind and fault comes up once in 54 runs.
    return { run, kind, fault: FAULTS[(run + Math.floor(run / 18)) % 6], step: steps[stepChoice % steps.length], at };
  });

test.each(runs)(
  'run $run: $kind meets $fault in $step at $at',
  async ({ run, kind, fault, step, at }) => {
    const { server } = site;
    const [kept, dropped, extra] = ['kept', 'dropped', 'extra'].map((name) => `${name}${run}`);
    const repo = await site.mirror({ packages: named(kept) }, ['--remove-missing', 'true']);
    const act = (action, body, id = repo.id) =>
      startTask(server, 'POST', `repositories/${id}/actions/${action}/`, body);
    const succeed = async (started) =>
      expect(await finished(server, await started)).toMatchObject({ state: 'finished', error: null });
    await succeed(act('sync'));
    await repo.change({ packages: named(kept, dropped) });
    await succeed(act('sync'));
    await repo.change({ packages: named(kept, extra) });
    const other = kind === 'copy' || kind === 'cleanup' ? await site.mirror({ packages: named(extra) }) : undefined;
    if (other) await succeed(act('sync', {}, other.id));
    if (kind === 'cleanup') await succeed(startTask(server, 'DELETE', `repositories/${other.id}/`));

    const before = [dropped, kept];
    const criteria = { type_ids: ['rpm'], filters: { unit: { name: dropped } } };
    const publish = () => act('publish', { override_config: { force_full: true } });
    const [begin, after] = {
      sync: [() => act('sync'), [extra, kept]],
      upload: [() => uploadPackage(server, repo.id, buildRpm({ name: extra }), true), [dropped, extra, kept]],
      copy: [() => act('associate', { source_repo_id: other.id, publish: true }), [dropped, extra, kept]],
      remove: [() => act('unassociate', { criteria, publish: true }), [kept]],
      rollback: [() => act('rollback', { to: 1 }), [kept]],
      publish: [publish, before],
      export: [() => act('publish', { id: 'export_distributor' }), before],
      verify: [() => act('verify', { repair: true }), before],
      cleanup: [() => startTask(server, 'DELETE', 'content/orphans/'), before],
    }[kind];
    const queue = { export: `exports/repo/${repo.id}`, verify: `verify:${repo.id}`, cleanup: 'cleanup' }[kind];
    const lease = queue ? { pk: 'lease', sk: queue } : { pk: 'repository', sk: repo.id };
    const held = async () =>
      (
        await server.api('POST', `repositories/${repo.id}/search/units/`, {
          criteria: { type_ids: ['rpm'], fields: { unit: ['name'] } },
        })
      ).body.map(({ metadata }) => metadata.name);
    const served = async () => (await repo.whole()).map((label) => label.replace(/-1\.0$/, ''));

    writeFileSync(join(control, 'armed'), JSON.stringify({ fault, step, at, lease }));
    const taskId = await begin();
    writeFileSync(join(control, 'started'), '');
    let successor;
    if (fault === 'cancel' || fault === 'expired lease') {
      await until(() => existsSync(join(control, 'stalled')), 'the step to stall');
      if (fault === 'cancel') await server.api('DELETE', `tasks/${taskId}/`);
      // The stalled worker wakes up after the next task has had its turn. `begin` may not have had a lease to lose yet.
      if (kind !== 'cleanup') successor = await (queue ? begin() : publish());
      if (successor && (fault === 'cancel' || step !== 'begin')) await succeed(successor);
      rmSync(join(control, 'stalled'));
    }
    const task = await finished(server, taskId);
    if (successor) await succeed(successor);
    if (fault === 'killed worker') {
      // `finish` ends the task before its own end, and takes the API's process with it.
      await until(() => existsSync(join(control, 'killed')), 'the worker to die');
      await until(async () => (await server.api('GET', 'status/')).status === 200, 'the API');
    }
    for (const mark of ['full', 'started', 'killed']) rmSync(join(control, mark), { force: true });
    expect(existsSync(join(control, 'armed'))).toBe(false);

    if (['killed worker', 'delivered twice', 'throttling'].includes(fault))
      expect(task).toMatchObject({ state: 'finished', error: null });
    const possible = task.state === 'finished' ? [after] : [before, after];
    expect(possible).toContainEqual(await held());
    expect(possible).toContainEqual(await served());
    await succeed(queue ? begin() : act('publish'));
    expect(await served()).toEqual(await held());
    await succeed(act('verify'));
  },
  300_000,
);
