import type { Key } from '../aws/table';
import { toArray } from '../collections';
import { Conflict, LimitExceeded, NotFound } from '../errors';
import { withdrawExport } from '../export/published';
import type { Services } from '../services';

export interface RepositoryGroup {
  id: string;
  displayName?: string;
  description?: string;
  notes: Record<string, string>;
  repoIds: string[];
  /** Whether its export is served over each protocol. */
  http: boolean;
  https: boolean;
  revision: number;
}

export const MAX_GROUP_MEMBERS = 1000;

const GROUPS = 'group';
const groupKey = (id: string): Key => ({ pk: GROUPS, sk: id });

export function listGroups({ table }: Services): Promise<RepositoryGroup[]> {
  return toArray(table.query<RepositoryGroup>(GROUPS));
}

export async function getGroup({ table }: Services, id: string): Promise<RepositoryGroup> {
  const group = id.length > 0 && id.length <= 255 ? await table.get<RepositoryGroup>(groupKey(id)) : undefined;
  if (!group) throw new NotFound(`Repository group [${id}] does not exist`);
  return group;
}

function normalised(group: RepositoryGroup): RepositoryGroup {
  const repoIds = [...new Set(group.repoIds)].sort();
  if (repoIds.length > MAX_GROUP_MEMBERS) throw new LimitExceeded(`A group has at most ${MAX_GROUP_MEMBERS} members`);
  return { ...group, repoIds };
}

export async function createGroup(
  { table }: Services,
  settings: Omit<RepositoryGroup, 'revision'>,
): Promise<RepositoryGroup> {
  const group = normalised({ ...settings, revision: 0 });
  if (await table.put(groupKey(group.id), group, { condition: 'attribute_not_exists(#pk)' })) return group;
  throw new Conflict(`Repository group [${group.id}] already exists`);
}

export async function updateGroup(
  services: Services,
  id: string,
  change: (group: RepositoryGroup) => Partial<RepositoryGroup>,
): Promise<RepositoryGroup> {
  for (;;) {
    const old = await getGroup(services, id);
    const group = normalised({ ...old, ...change(old), revision: old.revision + 1 });
    if (
      await services.table.put(groupKey(id), group, {
        condition: '#revision = :read',
        values: { ':read': old.revision },
      })
    )
      return group;
  }
}

/** Its members stay. */
export async function deleteGroup(services: Services, id: string): Promise<void> {
  await getGroup(services, id);
  await withdrawExport(services, { groupId: id });
  await services.table.delete(groupKey(id));
}

export async function leaveAllGroups(services: Services, repoId: string): Promise<void> {
  for (const { id, repoIds } of await listGroups(services)) {
    if (repoIds.includes(repoId))
      await updateGroup(services, id, (group) => ({ repoIds: group.repoIds.filter((member) => member !== repoId) }));
  }
}
