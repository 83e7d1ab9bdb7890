import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fetchImages } from '../support/images';
import { compsXml, erratumXml, moduleYaml, named, sha256, updateinfoXml } from '../support/mirrors';
import { buildRepo } from '../support/repo-builder';
import { buildRpm } from '../support/rpm-builder';
import { finished, uploadPackage } from '../support/tasks';
import { scratchDir } from '../support/tools';
import { serveUpstream } from '../support/upstream';

/** Gives the body of a successful reply or, if it starts a task, that task once it has succeeded. */
export async function ask(server, method, path, body = undefined, token = undefined) {
  const reply = await server.api(method, path, body, token);
  if (reply.status >= 300) throw new Error(`${method} ${path}: ${reply.status} ${reply.body.error_message}`);
  const taskId = reply.body?.spawned_tasks?.[0]?.task_id;
  if (!taskId) return reply.body;
  const task = await finished(server, taskId);
  if (task.state !== 'finished') throw new Error(`${method} ${path}: ${task.error?.description}`);
  return task;
}

export const act = (server, id, action, body = {}, token = undefined) =>
  ask(server, 'POST', `repositories/${id}/actions/${action}/`, body, token);

export const create = (server, id, importer_config = {}, publishing = {}) =>
  ask(server, 'POST', 'repositories/', {
    id,
    importer_config,
    distributors: [{ distributor_config: { relative_url: id, ...publishing } }],
  });

export const basic = (user, password) => ({ headers: { authorization: `Basic ${btoa(`${user}:${password}`)}` } });

const IMAGE = 'an installer';
const TREEINFO = `[general]\nfamily = Own\nversion = 9\narch = x86_64\n[stage2]\nmainimage = images/install.img
[checksums]\nimages/install.img = sha256:${sha256(IMAGE)}\n`;

/** A distribution with these packages, and a unit of most other types. */
export const distribution = (...names) =>
  buildRepo({
    packages: [...named(...names, 'stream'), { name: 'stream', source: true }],
    updateinfo: updateinfoXml(...names.map((name) => erratumXml(`FIX-${name}`, { packages: [[name]] }))),
    comps: compsXml({ tools: names }),
    modules: moduleYaml('stream', '1', ['stream-0:1.0-1.noarch']),
    extra: { productid: 'a certificate' },
    files: { '.treeinfo': TREEINFO, 'images/install.img': IMAGE },
  });

export const LAZY_PACKAGES = ['fetched', 'deferred', 'promised'];
export const UNFINISHED = buildRpm({ name: 'unfinished' });
export const SENT_BYTES = 500;
export const SYNC_SCHEDULES = 'repositories/base/importers/yum_importer/schedules/sync/';
export const TO_DIRECTORY = { id: 'export_distributor', override_config: { to_directory: true } };

export async function serveFeeds() {
  const allowed = basic('me', 'secret').headers.authorization;
  const intercept = ({ headers }, response) =>
    headers.authorization !== allowed && Boolean(response.writeHead(401).end());
  const serve = async (files) => ({ ...(await serveUpstream(files, { intercept })), files });
  return {
    base: await serve(await distribution('one', 'two')),
    lazy: await serve(await buildRepo({ packages: named(...LAZY_PACKAGES) })),
  };
}

export const feedConfig = ({ url }) => ({ feed: url, basic_auth_username: 'me', basic_auth_password: 'secret' });

export async function exportTo(server, id, ...flags) {
  const folder = join(scratchDir(), 'export');
  await server.pith(['rpm', 'repo', 'export', 'run', '--repo-id', id, '--export-dir', folder, ...flags]);
  return folder;
}

/** `base` has two versions, each exported both ways. `inside` has imported the first. */
async function mirrorAndExport(server, feed) {
  const images = async (override_config) => {
    await act(server, 'base', 'publish', { id: 'export_distributor', override_config });
    return fetchImages(server, 'repo/base');
  };
  await create(server, 'base', { ...feedConfig(feed), remove_missing: true });
  await act(server, 'base', 'sync');
  await ask(server, 'POST', 'repositories/base/snapshots/', { name: 'first' });
  const full = { folder: await exportTo(server, 'base'), images: await images({}) };
  await create(server, 'inside');
  await server.pith(['rpm', 'repo', 'import', '--repo-id', 'inside', '--dir', full.folder]);
  feed.set(await distribution('two', 'three'));
  await act(server, 'base', 'sync');
  const folder = await exportTo(server, 'base', '--since-version', '1');
  return { full, increment: { folder, images: await images({ since_version: 1 }) } };
}

/** `team` is the second repository of that id, made as a rule in the very second in which the first had its tasks. */
async function reuseAnId(server) {
  await create(server, 'team');
  await sleep(1000 - (Date.now() % 1000));
  const formerTasks = [await act(server, 'team', 'publish'), await ask(server, 'DELETE', 'repositories/team/')];
  await create(server, 'team');
  const teamTasks = [
    await finished(server, await uploadPackage(server, 'team', buildRpm({ name: 'ours' }), true)),
    await act(server, 'team', 'publish', TO_DIRECTORY),
  ];
  const ids = (tasks) => tasks.map(({ task_id }) => task_id);
  return { formerTasks: ids(formerTasks), teamTasks: ids(teamTasks) };
}

/**
 * The key for presigned URLs is made on first use. In 0.1.0 an export's files all wait for that at once, and on a busy
 * disk starve the one that makes it. An upload of one part asks alone.
 */
async function presignOnce(server) {
  const { upload_id, missing_parts } = await ask(server, 'POST', 'content/uploads/', { size: 1 });
  expect(missing_parts).toHaveLength(1);
  await ask(server, 'DELETE', `content/uploads/${upload_id}/`);
}

/** Fills a server with some of everything that it can store. Gives what its users would have in hand. */
export async function populate(server, feeds) {
  const post = (path, body, token = undefined) => ask(server, 'POST', path, body, token);
  await presignOnce(server);
  const exports = await mirrorAndExport(server, feeds.base);
  await post(SYNC_SCHEDULES, { schedule: '2099-01-01T00:00Z/P1D', failure_threshold: 3 });
  await post('repositories/base/distributors/yum_distributor/schedules/publish/', {
    schedule: '2099-01-01T00:00Z/P7D',
  });

  await create(server, 'lazy', { ...feedConfig(feeds.lazy), download_policy: 'on_demand' });
  await act(server, 'lazy', 'sync');
  await create(server, 'promoted');
  await act(server, 'promoted', 'promote', { source_repo_id: 'lazy' });

  await create(server, 'secret', {}, { private: true });
  await ask(server, 'PUT', 'repositories/secret/', { delta: { notes: { tier: 'gold' }, retain_versions: 5 } });
  await ask(server, 'PUT', 'repositories/secret/signing_key/');
  await act(server, 'secret', 'associate', { source_repo_id: 'base', criteria: { type_ids: ['rpm', 'erratum'] } });
  await finished(server, await uploadPackage(server, 'secret', buildRpm({ name: 'classified' }), true));
  await post('repositories/secret/snapshots/', { name: 'signed' });

  await post('repo_groups/', { id: 'site', display_name: 'The site', repo_ids: ['base', 'secret'] });
  await post('repo_groups/site/actions/publish/');
  const tasks = await reuseAnId(server);

  const issue = async (name, role, repo_ids = undefined) => (await post('tokens/', { name, role, repo_ids })).token;
  const tokens = {
    admin: await issue('chief', 'admin'),
    reader: await issue('reader', 'read-only'),
    team: await issue('team', 'admin', ['team', 'inside']),
    dormant: await issue('dormant', 'read-only', ['team', 'base']),
    consumer: (await post('consumer_tokens/', { name: 'hosts', repo_ids: ['secret'] })).token,
  };
  await post('content/uploads/', {}, tokens.admin);
  await post('consumer_tokens/', { name: 'team-hosts', repo_ids: ['team'] }, tokens.team);
  const { upload_id: uploadId } = await post('content/uploads/', { repo_id: 'team' }, tokens.team);
  await sendChunk(server, uploadId, 0, SENT_BYTES, tokens.team);
  return { exports, tokens, uploadId, ...tasks };
}

export async function sendChunk(server, uploadId, start, end, token) {
  const reply = await server.fetch(`/pulp/api/v2/content/uploads/${uploadId}/${start}/`, {
    method: 'PUT',
    body: UNFINISHED.subarray(start, end),
    ...basic('any', token),
  });
  expect(reply.status).toBe(200);
}
