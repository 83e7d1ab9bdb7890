import { blankRepository } from '../../shared/model/repositories/manage';
import { getRepository } from '../../shared/model/repositories/records';
import { repositoryKey } from '../../shared/model/repositories/repository';
import { taskId } from '../../shared/model/tasks/ids';
import { endTask, startTask } from '../../shared/model/tasks/lifecycle';
import { getTask } from '../../shared/model/tasks/records';
import { runStep } from '../../shared/model/tasks/step';
import { erratumDraft } from '../../shared/model/units/types/erratum';
import { UnitWriter } from '../../shared/model/units/unit-writer';
import { editManifest } from '../../shared/model/versions/edit-manifest';
import { versionKey } from '../../shared/model/versions/history';
import { change } from '../../shared/workflows/change/change';
import { begin } from '../../shared/workflows/lifecycle/begin';
import { erratumXml } from '../support/mirrors';
import { testServices } from '../support/services';

jest.mock('../../shared/log');

let [services, close] = [];
beforeAll(async () => {
  ({ services, close } = await testServices());
});
afterAll(() => close());

const CLOCK = { getRemainingTimeInMillis: () => 900_000 };

/** Its version 1 has one erratum. */
async function newRepository(id) {
  const writer = new UnitWriter(services.store, taskId());
  const put = [await writer.add(erratumDraft(erratumXml('FIX-1'), 'FIX-1'))];
  await writer.flush();
  const { manifest } = await editManifest(services.store, taskId(), {}, { put, remove: [] });
  const blank = blankRepository(id);
  await services.table.put(versionKey(blank.uid, 0), blank.head);
  const head = { ...blank.head, number: 1, manifest, counts: { erratum: 1 } };
  await services.table.put(repositoryKey(id), { ...blank, head });
}

/** Rolls back to version 0, and gives the task's result. `run` is given the step's input. */
async function rollBack(id, params, run) {
  const request = { workflow: 'change', action: 'rollback', repoIds: [id], startedBy: 'test' };
  const task = await startTask(services, { ...request, params: { to: 0, publish: false, force: true, ...params } });
  await run(await begin(services, { taskId: task.id }));
  await endTask(services, task, 'finished');
  return (await getTask(services, task.id)).result;
}

test('a rollback whose step runs twice at once is made once, and is not called out of date', async () => {
  const step = (input, own = services) => runStep(own, change, input, CLOCK);
  let [nth, reads] = [0, 0];
  do {
    const id = `r${++nth}`;
    reads = 0;
    await newRepository(id);
    const { preview_id: previewId } = await rollBack(id, { dryRun: true }, step);
    const result = await rollBack(id, { previewId }, (input) => {
      // The second delivery runs from start to end before this one's nth read.
      async function get(key) {
        if (++reads === nth) await step(input);
        return services.table.get(key);
      }
      return step(input, { ...services, table: Object.create(services.table, { get: { value: get } }) });
    });
    const { head } = await getRepository(services, id);
    expect([nth, result.outdated, head.number, head.manifest]).toEqual([nth, undefined, 2, undefined]);
  } while (reads >= nth);
  expect(nth).toBeGreaterThan(3);
});
