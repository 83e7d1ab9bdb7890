import { Forbidden } from '../../errors';
import type { Repository } from '../repositories/repository';

/** The first release lets only `admin` write, so it takes a stored `publisher` for read-only. */
export const ROLES = ['admin', 'read-only', 'publisher'] as const;
export type Role = (typeof ROLES)[number];

export type RepositoryRef = Pick<Repository, 'id' | 'uid'>;

/** Whom a request speaks for. */
export interface Principal {
  name: string;
  role: Role;
  /** Tells apart the tokens that have had this name. Absent for the installation's own admin. */
  token?: { hash: string; created: string };
  /** When its token ends, or its session if that is sooner. */
  expires?: string;
  /** Set if the request came with a session: the SHA-256 of the session's own token. */
  session?: string;
  /** The repositories that the token was issued for, deleted ones included. Absent if it is for all. */
  repoIds?: readonly string[];
  /** The uids of `repoIds`, in the same order. An id can be reused, so these decide what the token reaches. */
  repoUids?: readonly string[];
  /** The ids that this request has looked up and found to be the same repositories still. */
  confirmedIds?: ReadonlySet<string>;
}

export const ANONYMOUS: Principal = { name: 'anonymous', role: 'read-only', repoIds: [] };

export const isLimited = ({ repoIds }: Principal): boolean => repoIds !== undefined;

/** Whether the token was issued for a repository with this id, which may not be the one that has the id now. */
export const namesId = ({ repoIds }: Principal, repoId: string): boolean => repoIds?.includes(repoId) ?? true;

export const reachesUid = (principal: Principal, repoUid: string): boolean =>
  !isLimited(principal) || principal.repoUids?.includes(repoUid) === true;

/**
 * An id can pass to another repository, so for a limited token this is false until the request has looked the id up.
 * A route that lists things has all of the token's ids looked up; any other route has those that its request names.
 */
export const reaches = (principal: Principal, repoId: string): boolean =>
  !isLimited(principal) || principal.confirmedIds?.has(repoId) === true;

/** A group with no members belongs to the whole installation, so no limited token reaches it. */
export function reachesGroup(principal: Principal, { repoIds }: { repoIds: readonly string[] }): boolean {
  return !isLimited(principal) || (repoIds.length > 0 && repoIds.every((id) => reaches(principal, id)));
}

/** For what adds or serves content, and neither deletes any nor changes a setting. */
export function requirePublish({ name, role }: Principal): void {
  if (role !== 'admin' && role !== 'publisher') throw new Forbidden(`The token [${name}] is read-only`);
}

/** For any other change: it takes an `admin`, limited or not. `toDo` completes "it may not ..." in the refusal. */
export function requireWrite(principal: Principal, toDo = 'do this'): void {
  requirePublish(principal);
  if (principal.role !== 'admin')
    throw new Forbidden(`The token [${principal.name}] is a publisher, so it may not ${toDo}. That takes an admin`);
}

/** For what affects the whole installation. */
export function requireUnlimitedWrite(principal: Principal, toDo = 'do this'): void {
  requireWrite(principal, toDo);
  if (isLimited(principal)) {
    throw new Forbidden(`The token [${principal.name}] is limited to some repositories, so it may not ${toDo}`);
  }
}
