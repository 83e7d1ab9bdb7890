import { QueryClient } from '@tanstack/preact-query';

// The transport does the retrying. A server on this machine is reachable also when the browser thinks it is offline.
const common = { retry: false, networkMode: 'always' } as const;

/** Others change things too, so all that is shown is read again while the tab is visible, and sooner after a failure. */
export const queries = new QueryClient({
  defaultOptions: {
    queries: {
      ...common,
      refetchInterval: ({ state: { data, error } }) => data !== undefined && (error ? 4000 : 20_000),
    },
    mutations: common,
  },
});

/** For what never changes, such as a version's units, and for what starts a task when it is read. */
export const READ_ONCE = { staleTime: 'static', refetchInterval: false } as const;

/** Reads again all that is shown, after a change. */
export const refresh = (): Promise<void> => queries.invalidateQueries();
