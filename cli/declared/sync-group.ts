import type { RepositoryView } from '../../shared/api/pulp/shapes';
import { listSome } from '../../shared/collections';
import type { ViewRules } from '../../shared/formats/declared/description';
import { CliError, EXIT } from '../errors';
import type { Session } from '../framework/command';
import { mayAsk } from '../guarded';
import { type SyncOutcome, syncAll } from './sync-all';

const canSync = ({ view, importers }: RepositoryView): boolean => Boolean(view ?? importers?.[0]?.config.feed);

/** The sources whose newest content a view takes. No sync changes one that is fixed, as at a snapshot. */
function liveSources({ view }: RepositoryView): string[] {
  return ((view as ViewRules | undefined)?.sources ?? []).flatMap((source) => {
    if (typeof source === 'string') return source;
    return Object.keys(source).length === 1 ? source.repo : [];
  });
}

export async function syncGroup(session: Session, options: { groupId: string; yes: boolean; message?: string }) {
  const { client, out } = session;
  const { repo_ids: ids } = await client.get('repo_groups/:groupId/', { params: { groupId: options.groupId } });
  const repositories = await client.list('repositories/', { query: { importers: true } });
  const members = repositories.filter(({ id }) => ids.includes(id));
  const syncable = members.filter(canSync);
  out.title(`Synchronizing Repository Group [${options.groupId}]`);
  const idle = members
    .filter((member) => !canSync(member))
    .map(({ id }): SyncOutcome => ({ id, state: 'skipped', message: 'it has no feed' }));
  for (const { id, message } of idle) out.line(`Skipped [${id}]: ${message}`);
  const syncs = syncable.map((member) => ({
    id: member.id,
    after: liveSources(member).filter((source) => syncable.some(({ id }) => id === source)),
    view: member.view !== undefined,
  }));
  const outcomes = await syncAll(session, syncs, ({ view }) => view && mayAsk(options), options.message);
  const result = { syncs: [...idle, ...outcomes] };
  const count = (state: SyncOutcome['state']): number => result.syncs.filter((one) => one.state === state).length;
  out.line(`\n${count('finished')} synced, ${count('failed')} failed, ${count('skipped')} skipped.`);
  const unsynced = outcomes.filter(({ state }) => state !== 'finished').map(({ id }) => `[${id}]`);
  if (unsynced.length > 0) throw new CliError(`These were not synced: ${listSome(unsynced)}`, EXIT.taskFailed, result);
  return result;
}
