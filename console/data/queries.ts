import { QueryClient } from '@tanstack/preact-query';

// The transport does the retrying. A server on this machine is reachable also when the browser thinks it is offline.
const common = { retry: false, networkMode: 'always' } as const;

export const queries = new QueryClient({ defaultOptions: { queries: common, mutations: common } });

/** For what never changes, such as a version's units, and for what starts a task when it is read. */
export const READ_ONCE = { staleTime: 'static' } as const;

/** Reads again all that is shown, after a change. */
export const refresh = (): Promise<void> => queries.invalidateQueries();
