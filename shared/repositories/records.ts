import { toArray } from '../collections';
import { NotFound } from '../errors';
import type { Services } from '../services';
import { MAX_ID_LENGTH } from './names';
import { REPOSITORIES, type Repository, repositoryKey } from './repository';

export async function findRepository({ table }: Services, id: string): Promise<Repository | undefined> {
  // DynamoDB refuses an empty or a very long key.
  return id === '' || id.length > MAX_ID_LENGTH ? undefined : table.get<Repository>(repositoryKey(id));
}

export async function getRepository(services: Services, id: string): Promise<Repository> {
  const repository = await findRepository(services, id);
  if (!repository) throw new NotFound(`Repository [${id.slice(0, MAX_ID_LENGTH)}] does not exist`);
  return repository;
}

/** In order of id. */
export function listRepositories({ table }: Services): Promise<Repository[]> {
  return toArray(table.query<Repository>(REPOSITORIES));
}
