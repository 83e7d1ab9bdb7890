import type { Key } from '../aws/table';
import { NotFound } from '../errors';
import type { Repository, Version } from '../repositories/repository';
import type { Services } from '../services';

/** The head lives in the repository's item; each earlier version has an item here. */
const partition = (repoUid: string): string => `version#${repoUid}`;

export const versionKey = (repoUid: string, number: number): Key => ({
  pk: partition(repoUid),
  sk: String(number).padStart(10, '0'),
});

/** The retained versions, newest first. */
export async function* listVersions({ table }: Services, { uid, head }: Repository): AsyncGenerator<Version> {
  yield head;
  for await (const version of table.query<Version>(partition(uid), { descending: true })) {
    if (version.number < head.number) yield version;
  }
}

export async function getVersion({ table }: Services, repository: Repository, number: number): Promise<Version> {
  const { id, uid, head } = repository;
  const version = number === head.number ? head : await table.get<Version>(versionKey(uid, number));
  if (version) return version;
  const reason = number > head.number ? `its newest is ${head.number}` : 'it is no longer retained';
  throw new NotFound(`Repository [${id}] has no version ${number}: ${reason}`);
}
