import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { toArray } from '../../shared/collections';
import { repositoryKey } from '../../shared/model/repositories/repository';
import { BUDGET_KEY } from '../../shared/model/tasks/budget';
import { queuePartition } from '../../shared/model/tasks/lease';
import { SWEEP_KEY } from '../../shared/model/tasks/pins';
import { activeKey, taskKey } from '../../shared/model/tasks/records';
import { DynamoTable } from '../../shared/platform/aws/dynamo-table';
import { FileStore } from '../../shared/platform/store/file-store';
import { isoTime } from '../../shared/time';
import { BRIEF_LIFE, startServer } from '../support/server';
import { scratchDir } from '../support/tools';
import { serveUpstream } from '../support/upstream';

const HOOK = resolve(__dirname, '../hooks/inject-faults.cjs');

/** A sweep's announcement, and the lock on settings. */
const TIMED_LOCKS = [SWEEP_KEY, { pk: 'lock', sk: 'repository-settings' }];

const leaseKey = (queue) =>
  queue.startsWith('repository:') ? repositoryKey(queue.slice('repository:'.length)) : { pk: 'lease', sk: queue };

/** A server whose workers have the hook, and a view of its table. It serves one run at a time. */
export async function startRig() {
  const control = scratchDir();
  const server = await startServer({
    env: { NODE_OPTIONS: `--require ${HOOK} ${BRIEF_LIFE}`, PITH_TEST_FAULTS: control },
  });
  const [upstream, shelf] = await Promise.all([serveUpstream(new Map()), serveUpstream(new Map())]);
  const connect = () => {
    const { table: name, endpoint, accessKeyId } = JSON.parse(readFileSync(join(control, 'table'), 'utf8'));
    const credentials = { accessKeyId, secretAccessKey: 'local' };
    return new DynamoTable(name, { endpoint, region: 'us-east-1', credentials });
  };
  let table = connect();
  return {
    server,
    upstream,
    /** Serves what was read from an export, so that it can be read as any repository is. */
    shelf,
    store: new FileStore(join(server.dataDir, 'store')),

    /** Traces the steps that start from now on. Without a fault, that is all. */
    arm(plan) {
      const folder = mkdtempSync(join(control, 'run-'));
      writeFileSync(join(folder, 'plan'), JSON.stringify({ ...plan, folder }));
      renameSync(join(folder, 'plan'), join(control, 'plan'));
      const path = join(folder, 'trace');
      const lines = () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);
      const release = () => writeFileSync(join(folder, 'released'), '');
      return {
        events: () => lines().map((line) => JSON.parse(line)),
        release,
        disarm() {
          release();
          rmSync(join(control, 'plan'), { force: true });
        },
      };
    },

    task: (id) => table.get(taskKey(id)),
    isActive: async (id) => (await table.get(activeKey(id))) !== undefined,
    isIdle: async () => (await toArray(table.query(activeKey('').pk))).length === 0,

    /** Ends a task as the watchdog's first write does, so that the next may take its lease. False if it has ended. */
    async giveUp({ id }) {
      const values = { ':error': 'error', ':cause': 'Its workflow is no longer running', ':now': isoTime() };
      const update = 'SET #state = :error, #error = :cause, #finished = :now';
      const condition = 'attribute_not_exists(#finished)';
      return (await table.update(taskKey(id), { update, condition, values })) !== undefined;
    },

    /** Stands for the minutes after which what a dead or stalled worker holds is free again. */
    async expireTimedLocks() {
      const expiry = { update: 'SET #expires = :past', condition: 'attribute_exists(#pk)', values: { ':past': 1 } };
      for (const key of TIMED_LOCKS) await table.update(key, expiry);
    },

    /** What would make the next task in a queue wait. */
    async locks(queue) {
      const timed = (await table.getAll(TIMED_LOCKS)).filter(({ expires }) => expires > Date.now());
      const queued = await toArray(table.query(queuePartition(queue)));
      const slots = (await table.get(BUDGET_KEY))?.taken ?? [];
      return [(await table.get(leaseKey(queue)))?.lease, ...timed, ...queued, ...slots].filter(Boolean);
    },

    /** The watchdog runs as the server starts. */
    async restart() {
      await server.restart();
      table = connect();
    },

    stop: () => Promise.all([server.stop(), upstream.close(), shelf.close()]),
  };
}
