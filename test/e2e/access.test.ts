import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '../../shared/api/routes';
import { named, useServer } from '../support/mirrors';
import { buildRpm } from '../support/rpm-builder';
import { finished } from '../support/tasks';
import { scratchDir } from '../support/tools';

const site = useServer();

/** Asks as the installation's admin unless given a token. Gives the reply's body, or the task once it has succeeded. */
async function must(method, path, body = undefined, token = undefined) {
  const reply = await site.server.api(method, path, body, token);
  if (reply.status >= 300) throw new Error(`${method} ${path}: ${reply.status} ${reply.body.error_message}`);
  const taskId = reply.body?.spawned_tasks?.[0]?.task_id;
  if (!taskId) return reply.body;
  const task = await finished(site.server, taskId);
  expect(task).toMatchObject({ state: 'finished' });
  return task;
}

let count = 0;
const fresh = (prefix) => `${prefix}${++count}`;
const issue = async (name, role, repo_ids = undefined) =>
  (await must('POST', 'tokens/', { name, role, repo_ids })).token;
const TO_DIRECTORY = { id: 'export_distributor', override_config: { to_directory: true } };

// Every request in the table is about the private repository `here`. The limited tokens "here" are for it.
const tokens = {};
const known = { repoId: 'here', groupId: 'team', importerId: 'yum_importer', distributorId: 'yum_distributor' };
const spares = ['spare1', 'spare2'];
let feed;

beforeAll(async () => {
  feed = (await site.upstream({ packages: named('guarded') })).url;
  await must('POST', 'repositories/', { id: 'here' });
  tokens.adminOfDeletedNamesake = await issue('former', 'admin', ['here']);
  await must('DELETE', 'repositories/here/');
  await must('POST', 'repositories/', {
    id: 'here',
    importer_config: { feed },
    distributors: [{ distributor_config: { private: true, relative_url: 'here' } }],
  });
  for (const id of ['source', 'other', ...spares]) await must('POST', 'repositories/', { id });
  await must('POST', 'repo_groups/', { id: 'team', repo_ids: ['here'] });
  await must('POST', 'repositories/here/actions/sync/');
  known.taskId = (await must('POST', 'repositories/here/actions/publish/', TO_DIRECTORY)).task_id;
  for (const name of ['first', 'second']) {
    await must('POST', 'repo_groups/team/releases/', { name });
    await must('POST', `${CHANNELS}/prod/actions/set/`, { release: name });
  }
  const own = ['here', 'source', ...spares];
  Object.assign(tokens, {
    anonymous: null,
    mistyped: 'pith_mistyped',
    consumer: (await must('POST', 'consumer_tokens/', { name: 'hosts', repo_ids: ['here'] })).token,
    readOnly: await issue('reader', 'read-only'),
    readOnlyHere: await issue('reader-here', 'read-only', own),
    readOnlyElsewhere: await issue('reader-elsewhere', 'read-only', ['other']),
    publisher: await issue('job', 'publisher'),
    publisherHere: await issue('job-here', 'publisher', own),
    publisherElsewhere: await issue('job-elsewhere', 'publisher', ['other']),
    adminHere: await issue('admin-here', 'admin', own),
    adminElsewhere: await issue('admin-elsewhere', 'admin', ['other']),
    admin: await issue('chief', 'admin'),
  });
});

const STRANGERS = ['anonymous', 'mistyped', 'consumer'];
const NOBODY = [];
const ADMIN = ['admin'];
const WRITERS = [...ADMIN, 'adminHere'];
const PUBLISHERS = [...WRITERS, 'publisher', 'publisherHere'];
const READERS = [...PUBLISHERS, 'readOnly', 'readOnlyHere'];
const UNLIMITED = [...ADMIN, 'publisher', 'readOnly'];
const ANY_ADMIN = [...WRITERS, 'adminElsewhere', 'adminOfDeletedNamesake'];
const ANY_PUBLISHER = [...ANY_ADMIN, 'publisher', 'publisherHere', 'publisherElsewhere'];
const ANY_TOKEN = [...ANY_PUBLISHER, 'readOnly', 'readOnlyHere', 'readOnlyElsewhere'];
const ANYONE = [...ANY_TOKEN, ...STRANGERS];

async function uploadBy(owner) {
  const bytes = buildRpm({ name: fresh('uploaded') });
  const plan = await must('POST', 'content/uploads/', { size: bytes.length, repo_id: 'here' }, tokens[owner]);
  await site.server.fetch(plan.missing_parts[0].url, { method: 'PUT', body: bytes });
  return { uploadId: plan.upload_id, offset: 0 };
}
const upload = () => uploadBy('adminHere');
const uploadItem = ({ uploadId }) => ({ upload_id: uploadId, unit_type_id: 'rpm' });
const group = async () => ({
  groupId: (await must('POST', 'repo_groups/', { id: fresh('g'), repo_ids: ['here'] })).id,
});
const newToken = () => ({ name: fresh('token'), repo_ids: ['here'] });
const tokenAt = (path) => async () => ({ token: (await must('POST', path, newToken())).name });
async function snapshot() {
  const name = fresh('snapshot');
  await must('POST', 'repositories/here/snapshots/', { name });
  return { name };
}
async function guarded() {
  await must('PUT', 'repositories/source/', { delta: { protected: true } });
  return { repoId: 'source' };
}
const exporter = async () => ({
  distributorId: (await must('POST', 'repositories/here/distributors/', { distributor_type_id: 'export_distributor' }))
    .id,
});
async function cloner() {
  const distributor = { distributor_type_id: 'yum_clone_distributor', distributor_config: { source_repo_id: 'here' } };
  return { repoId: 'source', id: (await must('POST', 'repositories/source/distributors/', distributor)).id };
}
const heldUnit = async () => ({ unitId: (await must('GET', 'content/units/rpm/?filters={"name":"guarded"}'))[0]._id });
const groupExporter = () => ({ distributorId: 'group_export_distributor' });
const ofSource = () => ({ repoId: 'source' });
const moved = () => ({ relative_url: fresh('moved') });
const removal = async () => ({
  list: 'units_successful',
  taskId: (await must('POST', 'repositories/here/actions/unassociate/', { criteria: {}, dry_run: true })).task_id,
});

const CHANNELS = 'repo_groups/team/channels';
async function release() {
  const name = fresh('release');
  await must('POST', 'repo_groups/team/releases/', { name });
  return { name };
}
async function channel() {
  const name = fresh('channel');
  await must('PUT', `${CHANNELS}/${name}/`, {});
  return { channel: name };
}
const inProd = () => ({ channel: 'prod', name: 'first' });
const TRIAL = { release: 'first', dry_run: true };

const REPO = 'repositories/:repoId';
const GROUP = 'repo_groups/:groupId';
const LATER = { schedule: '2099-01-01T00:00Z/P1D' };

function scheduleRows(folder, pluginId, action) {
  const path = `${REPO}/${folder}/:pluginId/schedules/${action}/`;
  const given = async () => ({
    pluginId,
    scheduleId: (await must('POST', `repositories/here/${folder}/${pluginId}/schedules/${action}/`, LATER))._id,
  });
  return [
    [`GET ${path}`, READERS, { given: () => ({ pluginId }) }],
    [`POST ${path}`, WRITERS, { given: () => ({ pluginId }), body: LATER }],
    [`GET ${path}:scheduleId/`, READERS, { given }],
    [`PUT ${path}:scheduleId/`, WRITERS, { given, body: { enabled: false } }],
    [`DELETE ${path}:scheduleId/`, WRITERS, { given }],
  ];
}

/**
 * Who may call each route. This states the intent, so it is written by hand and takes nothing from the routes.
 *
 * - `given` makes what the request is about, and gives values for its path. `body` may be a function of those.
 *   `given` is told the caller, if that is one who may.
 * - `answer` is the status for those who may, where that is no success. `refusal` is that for others, if not 403.
 * - `shows` is for a list: who finds in it the text that `sign` gives.
 */
const TABLE = [
  ['GET status/', ANYONE],
  ['GET openapi/', ANYONE],
  ['POST actions/login/', NOBODY, { refusal: 401 }],
  ['GET whoami/', ANY_TOKEN],
  ['POST sign_in_codes/', ANY_TOKEN],
  ['POST sessions/', ANYONE, { given: () => must('POST', 'sign_in_codes/'), body: ({ code }) => ({ code }) }],
  ['DELETE sessions/current/', ANY_TOKEN, { answer: 400 }],
  ['GET overview/', ANY_TOKEN, { shows: READERS, sign: () => '"here"' }],
  ['POST actions/rebuild_edge/', ADMIN],
  ['GET settings/proxy/', ADMIN],
  ['PUT settings/proxy/', ADMIN],
  ['GET description/', UNLIMITED],
  ['POST description/actions/plan/', UNLIMITED, { body: { description: {} } }],
  ['POST description/actions/apply/', ADMIN, { body: { description: {} } }],

  ['GET repositories/', ANY_TOKEN, { shows: READERS, sign: () => '"here"' }],
  ['POST repositories/search/', ANY_TOKEN, { shows: READERS, sign: () => '"here"' }],
  ['GET content/find/', ANY_TOKEN, { query: '?q=guarded', shows: READERS, sign: () => 'guarded' }],
  ['GET content/coverage/', ANY_TOKEN, { query: '?q=guarded', shows: READERS, sign: () => 'guarded' }],
  ['POST distributors/search/', ANY_TOKEN, { shows: READERS, sign: () => '"here"' }],
  ['GET plugins/types/', ANY_TOKEN],
  ['GET plugins/types/:type/', ANY_TOKEN],
  ['GET content/units/:type/', ANY_TOKEN, { shows: READERS, sign: () => 'guarded' }],
  ['GET content/units/:type/search/', ANY_TOKEN, { shows: READERS, sign: () => 'guarded' }],
  ['POST content/units/:type/search/', ANY_TOKEN, { shows: READERS, sign: () => 'guarded' }],
  ['GET content/units/:type/:unitId/', READERS, { given: heldUnit, refusal: 404 }],
  ['POST repositories/', ADMIN, { body: () => ({ id: fresh('new') }) }],
  [`GET ${REPO}/`, READERS],
  [`PUT ${REPO}/`, WRITERS, { body: { delta: { description: 'Ours' } } }],
  [`PUT ${REPO}/`, ADMIN, { body: () => ({ importer_config: { feed } }) }],
  [`PUT ${REPO}/`, ADMIN, { body: { importer_config: { basic_auth_password: null } } }],
  [`PUT ${REPO}/`, ADMIN, { given: ofSource, body: () => ({ distributor_configs: { yum_distributor: moved() } }) }],
  [`DELETE ${REPO}/`, WRITERS, { given: () => ({ repoId: spares.pop() }) }],
  [`DELETE ${REPO}/`, ADMIN, { given: guarded, query: '?force=true&dry_run=true' }],
  [`PUT ${REPO}/`, ADMIN, { given: guarded, body: { delta: { protected: false } } }],
  [`PUT ${REPO}/`, ADMIN, { given: guarded, body: { delta: { retain_versions: 1 } } }],
  [`GET ${REPO}/config/`, READERS],
  [`POST ${REPO}/search/units/`, READERS],
  [`GET ${REPO}/history/sync/`, READERS],
  [`GET ${REPO}/history/publish/:distributorId/`, READERS],

  [`GET ${REPO}/importers/`, READERS],
  [`GET ${REPO}/importers/:importerId/`, READERS],
  [`POST ${REPO}/importers/`, ADMIN, { body: () => ({ importer_config: { feed } }) }],
  [`PUT ${REPO}/importers/:importerId/`, ADMIN, { body: () => ({ importer_config: { feed } }) }],
  [`DELETE ${REPO}/importers/:importerId/`, ADMIN, { given: () => ({ repoId: 'source' }) }],
  [`GET ${REPO}/distributors/`, READERS],
  [`GET ${REPO}/distributors/:distributorId/`, READERS],
  [`POST ${REPO}/distributors/`, WRITERS, { body: { distributor_type_id: 'yum_distributor' } }],
  [
    `POST ${REPO}/distributors/`,
    ADMIN,
    { given: ofSource, body: () => ({ distributor_type_id: 'yum_distributor', distributor_config: moved() }) },
  ],
  [`PUT ${REPO}/distributors/:distributorId/`, WRITERS, { body: { distributor_config: { private: true } } }],
  [`PUT ${REPO}/distributors/:distributorId/`, WRITERS, { body: { distributor_config: { relative_url: 'here/' } } }],
  [
    `PUT ${REPO}/distributors/:distributorId/`,
    ADMIN,
    { given: ofSource, body: () => ({ distributor_config: moved() }) },
  ],
  [`DELETE ${REPO}/distributors/:distributorId/`, WRITERS, { given: exporter }],
  [`GET ${REPO}/signing_key/`, READERS],
  [`PUT ${REPO}/signing_key/`, WRITERS],
  [`DELETE ${REPO}/signing_key/`, WRITERS],
  [
    'GET schedules/',
    ANY_TOKEN,
    {
      given: () => must('POST', 'repositories/here/importers/yum_importer/schedules/sync/', LATER),
      shows: READERS,
      sign: ({ _id }) => _id,
    },
  ],
  ...scheduleRows('importers', 'yum_importer', 'sync'),
  ...scheduleRows('distributors', 'yum_distributor', 'publish'),

  [`POST ${REPO}/actions/sync/`, PUBLISHERS],
  [`POST ${REPO}/actions/sync/`, ADMIN, { body: { override_config: { max_downloads: 2 } } }],
  [`POST ${REPO}/actions/sync/`, ADMIN, { body: { override_config: { remove_missing: true } } }],
  [`POST ${REPO}/actions/sync/`, WRITERS, { body: { override_config: { skip_broken: true } } }],
  [`POST ${REPO}/actions/sync/`, WRITERS, { body: { force: true } }],
  [`POST ${REPO}/actions/publish/`, WRITERS, { given: cloner, body: ({ id }) => ({ id }) }],
  [`POST ${REPO}/actions/publish/`, PUBLISHERS],
  [`POST ${REPO}/actions/publish/`, ADMIN, { body: { override_config: { relative_url: 'here' } } }],
  [`POST ${REPO}/actions/publish/`, PUBLISHERS, { body: TO_DIRECTORY }],
  [`POST ${REPO}/actions/download/`, WRITERS],
  [`POST ${REPO}/actions/verify/`, WRITERS],
  [`POST ${REPO}/actions/unassociate/`, WRITERS, { body: { criteria: { type_ids: ['erratum'] } } }],
  [`POST ${REPO}/actions/associate/`, PUBLISHERS, { body: { source_repo_id: 'source' } }],
  [`POST ${REPO}/actions/associate/`, WRITERS, { body: { source_repo_id: 'source', force: 'true' } }],
  [`POST ${REPO}/actions/associate/`, [...ADMIN, 'publisher'], { body: { source_repo_id: 'other' } }],
  [
    `POST ${REPO}/actions/associate/`,
    [...ADMIN, 'publisher'],
    { body: { source_repo_id: 'source', override_config: { recursive: true, solve_from: ['other'] } } },
  ],
  [`POST ${REPO}/actions/promote/`, WRITERS, { given: () => ({ repoId: 'source' }), body: { source_repo_id: 'here' } }],
  [`POST ${REPO}/actions/promote/`, ADMIN, { given: () => ({ repoId: 'other' }), body: { source_repo_id: 'here' } }],
  [
    `POST ${REPO}/actions/promote/`,
    ADMIN,
    { given: ofSource, body: { source_repo_id: 'here', require_closure: true, with: ['other'] } },
  ],
  [`POST ${REPO}/actions/rollback/`, WRITERS, { body: { to: 1 } }],
  [`GET ${REPO}/versions/`, READERS],
  [`GET ${REPO}/explain/`, READERS, { answer: 400 }],
  [`GET ${REPO}/check/`, READERS, { query: '?with=source' }],
  [`GET ${REPO}/check/`, UNLIMITED, { query: '?with=other' }],
  [`GET ${REPO}/versions/diff/`, READERS],
  [`GET ${REPO}/snapshots/`, READERS],
  [`POST ${REPO}/snapshots/`, PUBLISHERS, { body: () => ({ name: fresh('snapshot') }) }],
  [`DELETE ${REPO}/snapshots/:name/`, WRITERS, { given: snapshot }],

  ['GET content/uploads/', ANY_PUBLISHER, { given: upload, shows: WRITERS, sign: ({ uploadId }) => uploadId }],
  ['POST content/uploads/', ANY_PUBLISHER],
  ['POST content/uploads/', PUBLISHERS, { body: { repo_id: 'here' } }],
  ['GET content/uploads/:uploadId/', WRITERS, { given: upload }],
  ['PUT content/uploads/:uploadId/:offset/', WRITERS, { given: upload }],
  ['DELETE content/uploads/:uploadId/', WRITERS, { given: upload }],
  [`POST ${REPO}/actions/import_upload/`, WRITERS, { given: upload, body: uploadItem }],
  [`POST ${REPO}/actions/import_upload/`, PUBLISHERS, { given: uploadBy, body: uploadItem }],
  [`POST ${REPO}/actions/import_uploads/`, WRITERS, { given: upload, body: (made) => ({ items: [uploadItem(made)] }) }],
  [
    `POST ${REPO}/actions/import/`,
    WRITERS,
    { given: upload, body: ({ uploadId }) => ({ upload_id: uploadId, contents_bytes: 1 }) },
  ],
  [`GET ${REPO}/import/`, READERS],

  ['GET tasks/', ANY_TOKEN, { shows: READERS, sign: ({ taskId }) => taskId }],
  ['GET tasks/', ANY_TOKEN, { query: '?tag=pulp:repository:here', shows: READERS, sign: ({ taskId }) => taskId }],
  ['POST tasks/search/', ANY_TOKEN, { shows: READERS, sign: ({ taskId }) => taskId }],
  [
    'POST tasks/search/',
    ANY_TOKEN,
    {
      body: ({ taskId }) => ({ criteria: { filters: { task_id: taskId } } }),
      shows: READERS,
      sign: ({ taskId }) => taskId,
    },
  ],
  ['GET tasks/:taskId/', READERS],
  ['POST tasks/:taskId/', READERS],
  [
    'GET tasks/:taskId/',
    UNLIMITED,
    { given: async () => ({ taskId: (await must('DELETE', 'content/orphans/?dry_run=true')).task_id }) },
  ],
  ['GET tasks/:taskId/files/', READERS],
  ['GET tasks/:taskId/lists/:list/', READERS, { given: removal }],
  ['DELETE tasks/:taskId/', PUBLISHERS, { answer: 409 }],
  ['DELETE tasks/:taskId/', WRITERS, { given: removal, answer: 409 }],
  ['DELETE tasks/', ADMIN, { query: '?state=canceled' }],

  ['GET repo_groups/', ANY_TOKEN, { shows: READERS, sign: () => '"team"' }],
  ['POST repo_groups/search/', ANY_TOKEN, { shows: READERS, sign: () => '"team"' }],
  ['POST repo_groups/', ADMIN, { body: () => ({ id: fresh('g'), repo_ids: ['here'] }) }],
  [`GET ${GROUP}/`, READERS],
  [`PUT ${GROUP}/`, ADMIN],
  [`DELETE ${GROUP}/`, ADMIN, { given: group }],
  [`POST ${GROUP}/actions/associate/`, ADMIN, { given: group, body: { repo_ids: ['source'] } }],
  [`POST ${GROUP}/actions/unassociate/`, ADMIN, { given: group, body: { repo_ids: ['here'] } }],
  [`POST ${GROUP}/actions/publish/`, PUBLISHERS],
  [`GET ${GROUP}/distributors/`, READERS],
  [`POST ${GROUP}/distributors/`, ADMIN],
  [`GET ${GROUP}/distributors/:distributorId/`, READERS, { given: groupExporter }],
  [`PUT ${GROUP}/distributors/:distributorId/`, ADMIN, { given: groupExporter }],

  [`GET ${GROUP}/releases/`, READERS],
  [`POST ${GROUP}/releases/`, PUBLISHERS, { body: () => ({ name: fresh('release') }) }],
  [`GET ${GROUP}/releases/:name/diff/`, READERS, { given: inProd }],
  [`GET ${GROUP}/releases/:name/check/`, READERS, { given: inProd }],
  [`GET ${GROUP}/releases/:name/check/`, UNLIMITED, { given: inProd, query: '?with=other' }],
  [`DELETE ${GROUP}/releases/:name/`, WRITERS, { given: release }],
  [`GET ${GROUP}/channels/`, READERS],
  [`GET ${GROUP}/channels/:channel/history/`, READERS, { given: inProd }],
  [`GET ${GROUP}/channels/:channel/check/`, READERS, { given: inProd }],
  [`GET ${GROUP}/channels/:channel/check/`, UNLIMITED, { given: inProd, query: '?with=other' }],
  [`PUT ${GROUP}/channels/:channel/`, WRITERS, { given: inProd, body: { require_closure: false } }],
  [`POST ${GROUP}/channels/:channel/actions/set/`, PUBLISHERS, { given: inProd, body: TRIAL }],
  [`POST ${GROUP}/channels/:channel/actions/set/`, WRITERS, { given: inProd, body: { ...TRIAL, force: true } }],
  [`POST ${GROUP}/channels/:channel/actions/rollback/`, PUBLISHERS, { given: inProd, body: { dry_run: true } }],
  [`DELETE ${GROUP}/channels/:channel/`, WRITERS, { given: channel }],

  ...[
    { repo_ids: ['here'] },
    { group_id: 'team' },
    { group_id: 'team', channel: 'prod' },
    { group_id: 'team', release: 'first' },
  ].map((place) => ['POST advice/', READERS, { body: { installed: 'guarded-0-1.noarch', ...place } }]),

  ['GET content/orphans/', ADMIN],
  ['GET content/orphan-counts/', ADMIN],
  ['GET content/orphans/:type/', ADMIN],
  ['GET content/orphans/:type/:unitId/', ADMIN, { answer: 404 }],
  ['DELETE content/orphans/', ADMIN],
  ['POST content/actions/delete_orphans/', ADMIN, { body: [] }],
  ['DELETE content/orphans/:type/', ADMIN],
  ['DELETE content/orphans/:type/:unitId/', ADMIN, { answer: 404 }],

  ['GET tokens/', ADMIN],
  ['POST tokens/', ADMIN, { body: newToken }],
  ['DELETE tokens/:token/', ADMIN, { given: tokenAt('tokens/') }],
  ['GET consumer_tokens/', ANY_ADMIN, { shows: WRITERS, sign: () => '"hosts"' }],
  ['POST consumer_tokens/', WRITERS, { body: newToken }],
  [
    'DELETE consumer_tokens/:token/',
    WRITERS,
    { given: tokenAt('consumer_tokens/'), refusal: (caller) => (ANY_ADMIN.includes(caller) ? 404 : 403) },
  ],
];

const resolved = (value, argument) => (typeof value === 'function' ? value(argument) : value);

test('the table has every route, and no other', () => {
  const tabled = new Set(TABLE.map(([route]) => route));
  expect([...tabled].sort()).toEqual(ROUTES.map(({ method, path }) => `${method} ${path}`).sort());
});

test.each(TABLE.map(([route, allowed, details = {}]) => [route, allowed.join(', ') || 'no token', allowed, details]))(
  '%s is for %s',
  async (route, _, allowed, { given, body = {}, query = '', answer = 'success', refusal = 403, shows, sign }) => {
    const [method, path] = route.split(' ');
    const prepare = async (caller) => ({ ...known, type: 'rpm', unitId: '0'.repeat(32), ...(await given?.(caller)) });
    const [expected, seen] = [{}, {}];
    async function call(caller, values) {
      const filled = path.replace(/:(\w+)/g, (_match, name) => values[name]) + query;
      const sent = method === 'GET' ? undefined : resolved(body, values);
      const reply = await site.server.api(method, filled, sent, tokens[caller]);
      seen[caller] = reply.status < 300 ? 'success' : reply.status;
      if (shows && reply.status === 200) seen[caller] = JSON.stringify(reply.body).includes(sign(values));
      for (const { task_id } of reply.body?.spawned_tasks ?? []) await finished(site.server, task_id);
    }

    // The first who may gets what the others were refused, which shows that their requests were sound.
    let values = await prepare(allowed[0]);
    for (const caller of ANYONE.filter((one) => !allowed.includes(one))) {
      expected[caller] = STRANGERS.includes(caller) ? 401 : resolved(refusal, caller);
      await call(caller, values);
    }
    for (const [index, caller] of allowed.entries()) {
      if (index > 0 && method !== 'GET') values = await prepare(caller);
      expected[caller] = shows?.includes(caller) ?? answer;
      await call(caller, values);
    }
    expect(seen).toEqual(expected);
  },
);

const statusFor = async (token, method, path, body = undefined) =>
  (await site.server.api(method, path, body, token)).status;

test('only a consumer token opens private content', async () => {
  const opened = [];
  for (const [caller, token] of Object.entries(tokens)) {
    const headers = token ? { authorization: `Basic ${btoa(`any:${token}`)}` } : {};
    if ((await site.server.fetch('/pulp/repos/here/repodata/repomd.xml', { headers })).ok) opened.push(caller);
  }
  expect(opened).toEqual(['consumer']);
});

test.each([
  ['import_upload', uploadItem],
  ['import_uploads', (made) => ({ items: [uploadItem(made)] })],
  ['import', ({ uploadId }) => ({ upload_id: uploadId, contents_bytes: 1 })],
])("a limited admin cannot %s another token's upload into its own repository", async (action, body) => {
  const path = `repositories/other/actions/${action}/`;
  expect(await statusFor(tokens.adminElsewhere, 'POST', path, body(await upload()))).toBe(403);
});

describe('a publisher', () => {
  const asJob = (command) => site.server.run(command, { env: { PITH_TOKEN: tokens.publisher } });
  const namesIn = async (id) =>
    (await must('POST', `repositories/${id}/search/units/`, { criteria: { type_ids: ['rpm'] } }))
      .map(({ metadata }) => metadata.name)
      .sort();

  test("uploads with the CLI, but cannot slip another token's upload in behind its own", async () => {
    await must('POST', 'repositories/', { id: 'built' });
    const file = join(scratchDir(), 'fresh.rpm');
    writeFileSync(file, buildRpm({ name: 'fresh' }));
    expect(await asJob(`rpm repo uploads rpm --repo-id built --file ${file} --publish`)).toMatchObject({ code: 0 });
    const items = [await uploadBy('publisher'), await upload()].map(uploadItem);
    expect(await statusFor(tokens.publisher, 'POST', 'repositories/built/actions/import_uploads/', { items })).toBe(
      403,
    );
    expect(await namesIn('built')).toEqual(['fresh']);
  });

  test('imports an export, unless that would remove something', async () => {
    await must('POST', 'repositories/', { id: 'mirrored', importer_config: { feed } });
    await must('POST', 'repositories/mirrored/actions/sync/');
    const folder = scratchDir();
    await site.server.pith(`rpm repo export run --repo-id mirrored --export-dir ${folder}`);
    for (const id of ['bare', 'filled']) await must('POST', 'repositories/', { id });
    await must('POST', 'repositories/filled/actions/import_upload/', uploadItem(await upload()));
    const before = await namesIn('filled');
    expect(await asJob(`rpm repo import --repo-id bare --dir ${folder}`)).toMatchObject({ code: 0 });
    expect(await namesIn('bare')).toEqual(['guarded']);
    const { code, stderr } = await asJob(`rpm repo import --repo-id filled --dir ${folder}`);
    expect([code, stderr]).toEqual([1, expect.stringContaining(`this export would remove ${before[0]}-`)]);
    expect(await namesIn('filled')).toEqual(before);
  });
});

test("a token does not inherit a revoked namesake's uploads", async () => {
  const first = await issue('rotated', 'admin', ['here']);
  const { upload_id } = await must('POST', 'content/uploads/', {}, first);
  await must('DELETE', 'tokens/rotated/');
  const second = await issue('rotated', 'admin', ['other']);
  expect(await must('GET', 'content/uploads/', undefined, second)).toEqual({ upload_ids: [] });
  // On a 404 the CLI begins the upload again.
  expect(await statusFor(second, 'GET', `content/uploads/${upload_id}/`)).toBe(404);
  const item = uploadItem({ uploadId: upload_id });
  expect(await statusFor(second, 'POST', 'repositories/other/actions/import_upload/', item)).toBe(404);
});

test("what involves another repository too is hidden: a group, a consumer token, a task, and its history's summary", async () => {
  await must('POST', 'repo_groups/', { id: 'mixed', repo_ids: ['here', 'other'] });
  await must('POST', 'consumer_tokens/', { name: 'mixed', repo_ids: ['here', 'other'] });
  const { task_id } = await must('POST', 'repo_groups/mixed/actions/publish/');
  const asLimited = (path) => must('GET', path, undefined, tokens.adminHere);
  for (const path of ['repo_groups/', 'consumer_tokens/', 'tasks/'])
    expect(JSON.stringify(await asLimited(path))).not.toContain('mixed');
  for (const path of ['repo_groups/mixed/', `tasks/${task_id}/`])
    expect(await statusFor(tokens.adminHere, 'GET', path)).toBe(403);
  expect(await statusFor(tokens.adminHere, 'POST', 'repo_groups/mixed/actions/publish/')).toBe(403);
  const history = 'repositories/here/history/publish/export_distributor/?limit=1';
  expect(JSON.stringify(await must('GET', history))).toContain('mixed');
  expect((await asLimited(history)).map((entry) => [entry.task_id, entry.summary])).toEqual([[task_id, {}]]);
});

describe('once a repository is deleted and its id is used again', () => {
  let [former, latter, oldExport, deletion, newTask] = [];
  beforeAll(async () => {
    await must('POST', 'repositories/', { id: 'reused', importer_config: { feed } });
    former = await issue('former-owner', 'admin', ['reused', 'other']);
    await must('POST', 'consumer_tokens/', { name: 'old-hosts', repo_ids: ['reused'] }, former);
    await must('POST', 'repositories/reused/actions/sync/');
    oldExport = (await must('POST', 'repositories/reused/actions/publish/', TO_DIRECTORY)).task_id;
    deletion = (await must('DELETE', 'repositories/reused/', undefined, former)).task_id;
    expect(await statusFor(former, 'GET', 'repositories/reused/')).toBe(404);
    await must('POST', 'repositories/', { id: 'reused' });
    latter = await issue('latter-owner', 'admin', ['reused']);
    newTask = (await must('POST', 'repositories/reused/actions/publish/', {}, latter)).task_id;
  });

  test('the old token is told why it is refused, and keeps its other repository and its own tasks', async () => {
    const { code, stderr } = await site.server.run('rpm repo publish run --repo-id reused', {
      env: { PITH_TOKEN: former },
    });
    expect([code, stderr]).toEqual([77, expect.stringContaining('earlier repository [reused], which was deleted')]);
    expect(await statusFor(former, 'POST', 'repositories/other/actions/associate/', { source_repo_id: 'reused' })).toBe(
      403,
    );
    expect((await must('GET', 'repositories/', undefined, former)).map(({ id }) => id)).toEqual(['other']);
    expect(await statusFor(former, 'GET', `tasks/${deletion}/`)).toBe(200);
    expect(await statusFor(former, 'GET', `tasks/${newTask}/`)).toBe(403);
  });

  test("the new token finds none of the old repository's tasks, files, history or consumer tokens", async () => {
    const asLatter = (method, path) => must(method, path, undefined, latter);
    for (const [method, path] of [
      ['GET', 'tasks/'],
      ['GET', 'tasks/?tag=pulp:repository:reused'],
      ['POST', 'tasks/search/'],
    ])
      expect((await asLatter(method, path)).map(({ task_id }) => task_id)).toEqual([newTask]);
    for (const rest of ['', 'files/', 'lists/unmet/'])
      expect(await statusFor(latter, 'GET', `tasks/${oldExport}/${rest}`)).toBe(403);
    expect(await statusFor(latter, 'DELETE', `tasks/${oldExport}/`)).toBe(403);
    expect(await asLatter('GET', 'repositories/reused/history/sync/')).toEqual([]);
    expect(await asLatter('GET', 'consumer_tokens/')).toEqual([]);
    expect(await statusFor(latter, 'DELETE', 'consumer_tokens/old-hosts/')).toBe(404);
  });

  test('the lists of tokens do not claim it for the old ones', async () => {
    const listed = [...(await must('GET', 'tokens/')), ...(await must('GET', 'consumer_tokens/'))];
    expect(Object.fromEntries(listed.map((one) => [one.name, [one.repo_ids, one.deleted_repo_ids]]))).toMatchObject({
      'former-owner': [['other'], ['reused']],
      'latter-owner': [['reused'], []],
      'old-hosts': [[], ['reused']],
      chief: [null, []],
    });
    expect(await site.server.pith('token list')).toMatch(/Repo Ids: +other\nDeleted Repo Ids: +reused\n/);
  });
});

test('a task records who started it, and a revoked token stops working', async () => {
  const { server } = site;
  const { token } = await server.json('token create --name deployer --role admin --expires 30d');
  const publish = ['rpm', 'repo', 'publish', 'run', '--repo-id', 'other'];
  expect(await server.json(['-u', 'anyone', '-p', token, ...publish], { env: { PITH_TOKEN: '' } })).toMatchObject({
    started_by: 'deployer',
  });
  expect(JSON.stringify(await server.json('token list'))).not.toContain(token);
  await server.pith('token revoke --name deployer');
  expect((await server.run(publish, { env: { PITH_TOKEN: token } })).code).toBe(77);
});

test('the OpenAPI document has every route, with the schema that validates it', async () => {
  const { paths } = (await site.server.api('GET', 'openapi/')).body;
  expect(Object.values(paths).flatMap(Object.keys)).toHaveLength(ROUTES.length);
  expect(
    paths['/repositories/{repoId}/actions/promote/'].post.requestBody.content['application/json'].schema.required,
  ).toEqual(['source_repo_id']);
});
