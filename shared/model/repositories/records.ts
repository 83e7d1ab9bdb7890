import { toArray } from '../../collections';
import { NotFound } from '../../errors';
import type { Services } from '../../platform/services/services';
import { MAX_ID_LENGTH } from './names';
import type { Version } from './repository';
import { REPOSITORIES, type Repository, repositoryKey } from './repository';

/** Like `findRepository`, but also finds a repository whose deletion is under way. */
export async function findRepositoryItem({ table }: Services, id: string): Promise<Repository | undefined> {
  // DynamoDB refuses an empty or a very long key.
  return id === '' || id.length > MAX_ID_LENGTH ? undefined : table.get<Repository>(repositoryKey(id));
}

export async function findRepository(services: Services, id: string): Promise<Repository | undefined> {
  const item = await findRepositoryItem(services, id);
  return item?.deletedBy ? undefined : item;
}

export async function getRepository(services: Services, id: string): Promise<Repository> {
  const repository = await findRepository(services, id);
  if (!repository) throw new NotFound(`Repository [${id.slice(0, MAX_ID_LENGTH)}] does not exist`);
  return repository;
}

/** Like `listRepositories`, but includes those whose deletion is under way. */
export function listRepositoryItems({ table }: Services): Promise<Repository[]> {
  return toArray(table.query<Repository>(REPOSITORIES));
}

/** In order of id. */
export async function listRepositories(services: Services): Promise<Repository[]> {
  return (await listRepositoryItems(services)).filter(({ deletedBy }) => !deletedBy);
}

/** What a search needs of a repository. */
export interface Searchable extends Pick<Repository, 'id' | 'uid' | 'publication' | 'publishing' | 'lease'> {
  head: Pick<Version, 'number' | 'manifest'>;
}

/** Like `listRepositories`. Sending and decoding whole items would be much of a search's time. */
export async function listSearchable({ table }: Services): Promise<Searchable[]> {
  const attributes = ['id', 'uid', 'publication', 'publishing', 'lease', 'head.number', 'head.manifest', 'deletedBy'];
  const items = await toArray(table.query<Searchable & Pick<Repository, 'deletedBy'>>(REPOSITORIES, { attributes }));
  return items.filter(({ deletedBy }) => !deletedBy);
}
