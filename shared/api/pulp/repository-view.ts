import { LRUCache } from 'lru-cache';
import pMap from 'p-map';
import { groupBy } from '../../collections';
import { messageOf } from '../../errors';
import { log } from '../../log';
import type { Repository, Version } from '../../model/repositories/repository';
import { servedPublication } from '../../model/repositories/repository';
import { PULP_TYPE_ID, pulpTypeOf } from '../../model/units/pulp-types';
import { UNIT_TYPES } from '../../model/units/unit';
import { lastAddedOf, unitTotal } from '../../model/versions/history';
import { loadUnits } from '../../model/versions/manifest';
import type { ObjectStore } from '../../platform/store/object-store';
import type { ApiRequest } from '../route';
import { distributorViews } from './distributor-view';
import { importerView } from './importer';
import { publishedUrl, repositoryHref } from './links';
import type { RepositoryView } from './shapes';

export interface Details {
  details?: boolean;
  importers?: boolean;
  distributors?: boolean;
}

type Counts = Record<string, number>;
type Viewer = Pick<ApiRequest, 'services' | 'contentUrl'>;

/** By Pulp's type ids, without the types of which there are none. All module documents count as `modulemd`. */
export function unitCounts(counts: Version['counts']): Counts {
  return Object.fromEntries(UNIT_TYPES.flatMap((type) => (counts[type] ? [[PULP_TYPE_ID[type], counts[type]]] : [])));
}

/** By manifest, since one never changes. */
const moduleCounts = new LRUCache<string, Counts, ObjectStore>({
  max: 2000,
  async fetchMethod(manifest, _stale, { context: store }) {
    const byType = groupBy(await loadUnits(store, { manifest }, { types: ['module'] }), pulpTypeOf);
    return Object.fromEntries([...byType].map(([type, units]) => [type, units.length]));
  },
});

async function countsByDocument(store: ObjectStore, { id, head: { counts, manifest } }: Repository): Promise<Counts> {
  if (!counts.module || !manifest) return unitCounts(counts);
  try {
    return {
      ...unitCounts({ ...counts, module: 0 }),
      ...(await moduleCounts.forceFetch(manifest, { context: store })),
    };
  } catch (error) {
    // A damaged repository must still be listed, or nobody could mend or delete it.
    log.error('module documents not counted', { repoId: id, error: messageOf(error) });
    return unitCounts(counts);
  }
}

export async function repositoryView(
  { services, contentUrl }: Viewer,
  repository: Repository,
  wanted: Details = {},
): Promise<RepositoryView> {
  const { id, head, publishing } = repository;
  return {
    _href: repositoryHref(id),
    id,
    display_name: repository.displayName ?? null,
    description: repository.description ?? null,
    notes: repository.notes,
    content_unit_counts: await countsByDocument(services.store, repository),
    total_repository_units: unitTotal(head),
    last_unit_added: lastAddedOf(head) ?? null,
    last_unit_removed: head.lastRemoved ?? null,
    created: repository.created,
    version: head.number,
    published_version: servedPublication(repository)?.version ?? null,
    published_url: publishedUrl(contentUrl, publishing.relativeUrl),
    retain_versions: repository.retainVersions ?? null,
    protected: repository.protected ?? false,
    ...(repository.view && { view: { ...repository.view.rules } }),
    ...((wanted.details || wanted.importers) && { importers: [importerView(repository)] }),
    ...((wanted.details || wanted.distributors) && { distributors: distributorViews(repository) }),
  };
}

export const repositoryViews = (viewer: Viewer, repositories: readonly Repository[], wanted?: Details) =>
  pMap(repositories, (repository) => repositoryView(viewer, repository, wanted), { concurrency: 16 });
