import { useQuery } from '@tanstack/preact-query';
import type { ReplyOf } from '../../client';
import type { Tone } from '../tone';
import { api } from './session';

export type Standing = ReplyOf<'GET', 'overview/'>;

/** The worst first. */
export const HEALTH: Record<Standing['health'], { label: string; tone: Tone }> = {
  failed: { label: 'Failed', tone: 'bad' },
  incomplete: { label: 'Incomplete', tone: 'warn' },
  stale: { label: 'Stale', tone: 'warn' },
  unsynced: { label: 'Never synced', tone: 'plain' },
  ok: { label: 'Healthy', tone: 'good' },
};

/** Of one repository, or of all. It is read more often while a task runs. */
export const useOverview = (repoId?: string) =>
  useQuery({
    queryKey: ['overview', repoId],
    queryFn: ({ signal }) => api.list('overview/', { query: { repo_id: repoId }, signal }),
    refetchInterval: ({ state }) => (state.data?.some(({ task }) => task) ? 2000 : 20_000),
  });
