import { parse, stringify } from 'yaml';
import type { BodyOf } from '../../../client';
import type { Repository } from '../../data/repository';

export type Rules = NonNullable<BodyOf<'POST', 'repositories/:repoId/actions/sync/'>['view']>;

/** The API types a repository's rules only as a record. */
export const rulesOf = ({ view }: Repository): Rules => view as unknown as Rules;

/** The sources come first. The table does not keep the order of the other keys, so they are sorted. */
export function rulesText(repository: Repository): string {
  const { sources, ...rest } = repository.view ?? {};
  return stringify({ sources }) + (Object.keys(rest).length > 0 ? stringify(rest, { sortMapEntries: true }) : '');
}

/** Every value stays text, so that a snapshot `1.10` is not taken for a number. The server checks the rest. */
export function parseRules(text: string): Rules {
  const rules: unknown = parse(text, { schema: 'failsafe', logLevel: 'error' });
  // The API would take nothing for "this is no longer a view".
  if (typeof rules !== 'object' || rules === null)
    throw new Error('The rules need at least "sources:", with a list of repositories');
  return rules as Rules;
}
