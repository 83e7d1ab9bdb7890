import { useQuery } from '@tanstack/preact-query';
import { Differences } from '../../components/differences';
import { Loaded } from '../../components/states';
import { READ_ONCE } from '../../data/queries';
import { api } from '../../data/session';

/** Without `from`, it is the difference from the release before. */
export function useReleaseDifference(
  groupId: string,
  from: string | undefined,
  to: string | undefined,
  previewId?: string,
) {
  return useQuery({
    queryKey: ['release-difference', groupId, from, to, previewId],
    queryFn: ({ signal }) =>
      api.list('repo_groups/:groupId/releases/:name/diff/', {
        params: { groupId, name: to ?? '' },
        query: { from },
        signal,
      }),
    enabled: to !== undefined,
    ...READ_ONCE,
    // The name of a deleted release can be used again.
    gcTime: 0,
  });
}

export const ReleaseDifference = ({ query }: { query: ReturnType<typeof useReleaseDifference> }) => (
  <Loaded query={query} what="the difference">
    {(differences) => <Differences differences={differences} />}
  </Loaded>
);
