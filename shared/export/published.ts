import type { Key } from '../aws/table';
import { toArray } from '../collections';
import { PREFIX } from '../constants';
import type { Services } from '../services';
import { type EdgeRoute, routeKey } from '../serving/edge-routes';
import { deletePrefix } from '../store/records';
import { taskTag } from '../tasks/ids';

export type ExportOwner = { groupId: string } | { groupId?: undefined; repoIds: readonly string[] };

const EXPORTS = 'export';
const exportKey = (path: string): Key => ({ pk: EXPORTS, sk: path });

/** Under `/pulp/`. It also names the export's queue. */
export const exportPath = (owner: ExportOwner): string =>
  owner.groupId === undefined ? `exports/repo/${owner.repoIds[0]}` : `exports/repo_group/${owner.groupId}`;

/** Each export has a site of its own, so the switch to it is one write and no cache holds a stale image. */
export const exportSite = (taskId: string): string => `export-${taskId.slice(0, 8)}${taskTag(taskId)}`;

export async function listExportSites({ table }: Services): Promise<string[]> {
  return (await toArray(table.query<EdgeRoute>(EXPORTS))).map(({ site }) => site);
}

export async function exportRecords({ table }: Services): Promise<Record<string, string>> {
  const exports = await toArray(table.query<EdgeRoute & { path: string }>(EXPORTS));
  return Object.fromEntries(exports.map(({ path, ...route }) => [routeKey(path), JSON.stringify(route)]));
}

export async function serveExport(
  { table, edge, store }: Services,
  owner: ExportOwner,
  route: EdgeRoute,
): Promise<void> {
  const path = exportPath(owner);
  const previous = await table.get<EdgeRoute>(exportKey(path));
  await table.put(exportKey(path), { ...route, path });
  await edge.update({ put: { [routeKey(path)]: JSON.stringify(route) } });
  if (previous && previous.site !== route.site) await deletePrefix(store, `${PREFIX.sites}${previous.site}/`);
}

/** The images are left to clean-up. */
export async function withdrawExport({ table, edge }: Services, owner: ExportOwner): Promise<void> {
  const path = exportPath(owner);
  if (!(await table.get(exportKey(path)))) return;
  await edge.update({ delete: [routeKey(path)] });
  await table.delete(exportKey(path));
}
