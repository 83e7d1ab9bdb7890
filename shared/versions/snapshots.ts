import type { Key } from '../aws/table';
import { toArray } from '../collections';
import { PREFIX } from '../constants';
import { Conflict, NotFound } from '../errors';
import type { Repository, Version } from '../repositories/repository';
import type { Services } from '../services';
import { type EdgeRoute, routeKey } from '../serving/edge-routes';
import { deletePrefix } from '../store/records';
import { taskTag } from '../tasks/ids';

/** One publication of one version, on a site of its own that nothing writes again. */
export interface Snapshot {
  name: string;
  site: string;
  version: Version;
  publication: string;
  created: string;
}

const partition = (repoUid: string): string => `snapshot#${repoUid}`;
const snapshotKey = ({ uid }: Repository, name: string): Key => ({ pk: partition(uid), sk: name });

export const snapshotSite = (repoUid: string, taskId: string): string => `${repoUid}-s${taskTag(taskId)}`;

/** Under `/pulp/`. */
export const snapshotPath = (repoId: string, name: string): string => `snapshots/${repoId}/${name}`;

export function listSnapshots({ table }: Services, { uid }: Repository): Promise<Snapshot[]> {
  return toArray(table.query<Snapshot>(partition(uid)));
}

export async function getSnapshot({ table }: Services, repository: Repository, name: string): Promise<Snapshot> {
  const snapshot = await table.get<Snapshot>(snapshotKey(repository, name));
  if (!snapshot) throw new NotFound(`Repository [${repository.id}] has no snapshot [${name}]`);
  return snapshot;
}

export async function requireFreeSnapshotName(
  { table }: Services,
  repository: Repository,
  name: string,
): Promise<void> {
  if (await table.get(snapshotKey(repository, name))) {
    throw new Conflict(`Repository [${repository.id}] already has a snapshot [${name}], and a snapshot never changes`);
  }
}

export async function saveSnapshot(
  { table, edge }: Services,
  repository: Repository,
  snapshot: Snapshot,
): Promise<void> {
  const own = { condition: 'attribute_not_exists(#pk) OR #site = :site', values: { ':site': snapshot.site } };
  if (!(await table.put(snapshotKey(repository, snapshot.name), snapshot, own))) {
    throw new Conflict(`Repository [${repository.id}] already has a snapshot [${snapshot.name}]`);
  }
  await edge.update({ put: snapshotRecord(repository, snapshot) });
}

export function snapshotRecord({ id, uid }: Repository, { name, site }: Snapshot): Record<string, string> {
  const route: EdgeRoute = { site, repos: [uid] };
  return { [routeKey(snapshotPath(id, name))]: JSON.stringify(route) };
}

export async function removeSnapshot(
  { table, edge, store }: Services,
  repository: Repository,
  { name, site }: Snapshot,
): Promise<void> {
  await edge.update({ delete: [routeKey(snapshotPath(repository.id, name))] });
  await Promise.all([
    deletePrefix(store, `${PREFIX.sites}${site}/`),
    deletePrefix(store, `${PREFIX.publications}${site}/`),
  ]);
  await table.delete(snapshotKey(repository, name));
}
