import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildRpm } from '../support/rpm-builder';
import { startS3 } from '../support/s3';
import { runOk } from '../support/tools';
import { serveUpstream } from '../support/upstream';
import { emptyFolder, printTable, startNginx, timed, withServer } from './stage';

const LATENCY_MS = 50;
const SYNC = 'rpm repo sync run --repo-id mirror';

async function onS3(env, work) {
  const s3 = await startS3();
  await withServer({ record: true, env: { ...s3.env, ...env } }, work).finally(s3.close);
}

/** Every request to the upstream, to S3 and to DynamoDB is delayed. */
export async function benchLatency({ usual }) {
  const rows = [];
  for (const [batches, latency] of [
    [1, LATENCY_MS],
    [8, LATENCY_MS],
    [40, LATENCY_MS],
    [8, 0],
  ]) {
    const upstream = await serveUpstream(usual, { intercept: () => latency && sleep(latency) });
    await onS3({ PITH_TEST_LATENCY: `${latency || ''}`, PITH_SYNC_BATCHES: `${batches}` }, async (server) => {
      await server.pith(`rpm repo create --repo-id mirror --relative-url mirror --feed ${upstream.url}`);
      const { seconds, result: task } = await timed(() => server.json(SYNC));
      assert.equal(task.result.downloaded_count, readdirSync(join(usual, 'Packages')).length);
      rows.push({ 'Batches at once': batches, 'Added ms': latency, Seconds: seconds.toFixed(1) });
      console.error(rows.at(-1));
    }).finally(upstream.close);
  }
  printTable('The usual first sync, with latency added to every request', rows);
}

const NOT_STEPS = ['api', 'content', 'trigger'];

function tally(calls) {
  const total = (test, weight = () => 1) => calls.filter(test).reduce((sum, call) => sum + weight(call), 0);
  const isS3Read = ({ service, method, path }) =>
    service === 's3' && /GET|HEAD/.test(method) && !path.includes('list-type');
  const isTableRead = ({ operation }) => /Get|Query|Scan/.test(operation);
  const isLambda = ({ service }) => service === 'lambda';
  return {
    'S3 reads': total(isS3Read),
    'S3 writes and lists': total((call) => call.service === 's3' && !isS3Read(call)),
    'DynamoDB reads': total((call) => call.service === 'dynamodb' && isTableRead(call)),
    'DynamoDB items written': total(
      (call) => call.service === 'dynamodb' && !isTableRead(call),
      ({ items }) => items,
    ),
    Invocations: total(isLambda),
    'GB-seconds': total(isLambda, ({ milliseconds, memoryMb }) => (milliseconds / 1000) * (memoryMb / 1024)).toFixed(1),
    // A Task and its Choice for each step, and for a part also the Choice before it and the state that ends it.
    'Transitions, at most': total(
      (call) => isLambda(call) && !NOT_STEPS.includes(call.function),
      () => 4,
    ),
  };
}

/** The requests that the handlers make through their real AWS adapters, the CLI's polling included. */
export async function benchCounts({ large }) {
  const folder = join(emptyFolder('growing'), 'repo');
  await runOk('cp', ['-al', large, folder]);
  const nginx = await startNginx(folder);
  const rows = [];
  await onS3({}, async (server, calls) => {
    const count = async (job, command) => {
      calls();
      await server.pith(command);
      rows.push({ Job: job, ...tally(calls()) });
      console.error(rows.at(-1));
    };
    rows.push({ Job: 'Watchdog, every 5 minutes', ...tally(calls().filter((call) => call.function === 'trigger')) });
    await server.pith(`rpm repo create --repo-id mirror --relative-url mirror --feed ${nginx.url}`);
    for (const id of ['stable', 'web']) await server.pith(`rpm repo create --repo-id ${id}`);
    await count('Clean-up, empty', 'orphan remove --all');
    await count('First sync', SYNC);
    await count('Sync with nothing new', SYNC);
    const file = (name) => join(folder, 'Packages', `${name}.rpm`);
    for (let index = 0; index < 10; index++) writeFileSync(file(`new${index}`), buildRpm({ name: `new${index}` }));
    await runOk('createrepo_c', ['-q', '--update', '--no-database', '--keep-all-metadata', folder]);
    await count('Sync with 10 new', SYNC);
    await count('Clean-up', 'orphan remove --all');
    await count('Promote and publish', 'rpm repo promote --from-repo-id mirror --to-repo-id stable');
    writeFileSync(file('own'), buildRpm({ name: 'own' }));
    await count('Upload and publish', `rpm repo uploads rpm --repo-id stable -f ${file('own')} --publish`);
    await count('Search by name', 'rpm repo content rpm --repo-id mirror --str-eq name=httpd');
    await count('Recursive copy of httpd', 'rpm repo copy rpm -f mirror -t web --str-eq name=httpd --recursive');
  }).finally(nginx.stop);
  printTable('AWS use of each job, on the large repository', rows);
}
