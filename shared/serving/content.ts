import { toArray } from '../collections';
import { PREFIX } from '../constants';
import { findRepository, listRepositories } from '../model/repositories/records';
import { servedPublication } from '../model/repositories/repository';
import { listSnapshots, snapshotPath } from '../model/versions/snapshots';
import type { Services } from '../platform/services/services';
import { siteKey } from '../workflows/publish/publication';
import { AS_OF, serveAsOf } from './as-of';
import { serveChannel } from './channel';
import { fetchOnDemand } from './on-demand';
import { type ContentRequest, servePublished } from './published-files';
import { findPublishedSite } from './published-site';
import { encodePath, folderReply, listingPage, namesIn, notFound, type Reply, reply } from './replies';

const ROOT = '/pulp/';
/** The site of every path that is under no route. */
const NO_SITE = '-';

export async function serveContent(services: Services, request: ContentRequest): Promise<Reply> {
  const { key, path } = request;
  if (path.startsWith(`${ROOT}channels/`)) return serveChannel(services, request);
  if (path.startsWith(AS_OF)) return serveAsOf(services, request);
  const routeBefore = (rest: string): string => path.slice(ROOT.length, path.length - rest.length - 1);
  if (key.startsWith(PREFIX.blobs)) {
    const [rest = '', fileName = ''] = /Packages\/[^/]+\/([^/]+)$/.exec(path) ?? [];
    const published = await findPublishedSite(services, routeBefore(rest));
    return published
      ? fetchOnDemand(services, published, key.slice(PREFIX.blobs.length), fileName, encodePath(path))
      : notFound();
  }
  const [, site, rest = ''] = /^sites\/([^/]+)\/(.*)$/s.exec(key) ?? [];
  if (site === undefined) return notFound();
  if (site === NO_SITE) return serveParent(services, path);
  const route = routeBefore(rest);
  if (route.startsWith('exports/')) {
    const prefix = siteKey(site, '');
    return folderReply(
      path,
      rest,
      (await toArray(services.store.list(prefix))).map((object) => object.key.slice(prefix.length)),
    );
  }
  const published = await findPublishedSite(services, route);
  // The edge's records follow the table with a delay, and it is the edge's site that the client was admitted to.
  return published?.site === site ? servePublished(services, published, request, `${ROOT}${route}/`, rest) : notFound();
}

/** The folders above the routes. They name no private repository. */
async function serveParent(services: Services, path: string): Promise<Reply> {
  const [, repoId] = /^\/pulp\/snapshots\/([A-Za-z0-9._-]{1,200})\/?$/.exec(path) ?? [];
  const owner = repoId === undefined ? undefined : await findRepository(services, repoId);
  const routes =
    owner && !owner.publishing.private
      ? (await listSnapshots(services, owner)).map(({ name }) => `${ROOT}${snapshotPath(owner.id, name)}/`)
      : (await listRepositories(services))
          .filter((repository) => servedPublication(repository) && !repository.publishing.private)
          .map(({ publishing }) => `${ROOT}repos/${publishing.relativeUrl}/`);
  // Pulp gives each parent a `listing` file of its folders' names, which subscription tools read.
  const folders = path.endsWith('/listing') ? namesIn(path.slice(0, -'listing'.length), routes) : [];
  if (folders.length > 0) return reply(200, `${folders.map((name) => name.slice(0, -1)).join('\n')}\n`);
  return path === `${ROOT}repos/` ? listingPage(path, namesIn(path, routes)) : folderReply(path, path, routes);
}
