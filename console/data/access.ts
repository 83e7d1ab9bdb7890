import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { ReplyOf } from '../../client';

export type Caller = ReplyOf<'GET', 'whoami/'>;

/** Which buttons to show. The server decides what is allowed. */
export interface Access {
  /** Sync, publish, upload, release and move channels. */
  mayPublish: boolean;
  /** Change settings and schedules, roll back, and override gates. */
  mayWrite: boolean;
  /** Create repositories, and change feeds. */
  mayAdminister: boolean;
  reaches(repoId: string): boolean;
}

export const accessOf = ({ role, repo_ids: repoIds }: Pick<Caller, 'role' | 'repo_ids'>): Access => ({
  mayPublish: role !== 'read-only',
  mayWrite: role === 'admin',
  mayAdminister: role === 'admin' && repoIds === null,
  reaches: (repoId) => repoIds?.includes(repoId) ?? true,
});

export const AccessContext = createContext(accessOf({ role: 'read-only', repo_ids: [] }));

export const useAccess = (): Access => useContext(AccessContext);
