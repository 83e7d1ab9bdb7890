import { useQuery } from '@tanstack/preact-query';
import type { ReplyOf } from '../../client';
import { command } from '../command-line';
import { api } from './session';

export type Repository = ReplyOf<'GET', 'repositories/:repoId/'>;

export const useRepository = (repoId: string) =>
  useQuery({
    queryKey: ['repository', repoId],
    queryFn: ({ signal }) => api.get('repositories/:repoId/', { params: { repoId }, query: { details: true }, signal }),
  });

/** What lets the server hold back a change that would lose content, or is not the one that its user was shown. */
export interface Guard {
  stop_on_loss?: true;
  accept_loss?: string;
  preview_id?: string;
}

export const syncOf = (repoId: string) => ({
  command: command('rpm repo sync run', { repoId }),
  send: (guard: Guard = {}) => api.post('repositories/:repoId/actions/sync/', { params: { repoId }, body: guard }),
});

export const publishOf = (repoId: string) => ({
  command: command('rpm repo publish run', { repoId }),
  send: () => api.post('repositories/:repoId/actions/publish/', { params: { repoId } }),
});
