import { Forbidden } from '../errors';

export const ROLES = ['admin', 'read-only'] as const;
export type Role = (typeof ROLES)[number];

/** Whom a request speaks for. */
export interface Principal {
  name: string;
  role: Role;
  /** Absent for all repositories. */
  repoIds?: string[];
}

export const ANONYMOUS: Principal = { name: 'anonymous', role: 'read-only', repoIds: [] };

export const reaches = ({ repoIds }: Principal, repoId: string): boolean => repoIds?.includes(repoId) ?? true;

/** For a task or a group. One with no repository belongs to the whole installation. */
export function reachesAll(principal: Principal, repoIds: readonly string[]): boolean {
  return repoIds.length === 0 ? principal.repoIds === undefined : repoIds.every((id) => reaches(principal, id));
}

export function requireReach(principal: Principal, repoIds: readonly string[]): void {
  const beyond = repoIds.find((id) => !reaches(principal, id));
  if (beyond !== undefined) throw new Forbidden(`The token [${principal.name}] is not for repository [${beyond}]`);
}

export function requireAdmin({ name, role }: Principal): void {
  if (role !== 'admin') throw new Forbidden(`The token [${name}] is read-only`);
}

export function requireUnlimitedAdmin(principal: Principal, toDo = 'do this'): void {
  requireAdmin(principal);
  if (principal.repoIds !== undefined) {
    throw new Forbidden(`The token [${principal.name}] is limited to some repositories, so it may not ${toDo}`);
  }
}
