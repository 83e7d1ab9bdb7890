import type { PithClient } from '../../client';
import type { Client } from './client';

/** A kind of thing that users name. `owner` is the group or the repository that it belongs to. */
export type Named =
  | { kind: 'repository' | 'group' | 'token' | 'consumer-token' }
  | { kind: 'release' | 'channel' | 'snapshot'; owner: string };

/** They come from the usual listings, which hold only what the token may see. */
async function fetchNames(client: PithClient, named: Named, signal: AbortSignal): Promise<string[]> {
  const ids = (found: { id: string }[]) => found.map(({ id }) => id);
  const names = (found: { name: string }[]) => found.map(({ name }) => name);
  switch (named.kind) {
    case 'repository':
      return ids(await client.list('repositories/', { signal }));
    case 'group':
      return ids(await client.list('repo_groups/', { signal }));
    case 'token':
      return names(await client.list('tokens/', { signal }));
    case 'consumer-token':
      return names(await client.list('consumer_tokens/', { signal }));
    case 'release':
      return names(await client.list('repo_groups/:groupId/releases/', { params: { groupId: named.owner }, signal }));
    case 'channel':
      return names(await client.list('repo_groups/:groupId/channels/', { params: { groupId: named.owner }, signal }));
    case 'snapshot':
      return names(await client.list('repositories/:repoId/snapshots/', { params: { repoId: named.owner }, signal }));
  }
}

/** Suggestions and completions are only a help, so they do not wait long. */
const USUAL_SECONDS = 2;

function patience(): AbortSignal {
  const given = Number(process.env.PITH_LOOKUP_SECONDS);
  return AbortSignal.timeout(Math.ceil((given > 0 ? given : USUAL_SECONDS) * 1000));
}

/** The names of that kind that exist. Empty if they cannot be had quickly, for whatever reason. */
export async function knownNames(source: Client, named: Named): Promise<string[]> {
  try {
    const client = await source.aside();
    return client ? await fetchNames(client, named, patience()) : [];
  } catch {
    return [];
  }
}
