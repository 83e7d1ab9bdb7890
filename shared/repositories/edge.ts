import type { Services } from '../services';
import { accessKey, type EdgeAccess, type EdgeRoute, routeKey } from '../serving/edge-routes';
import type { Repository } from './repository';

const routeKeyOf = ({ publishing }: Repository): string => routeKey(`repos/${publishing.relativeUrl}`);

function accessRecord({ uid, macKey, publishing }: Repository): Record<string, string> {
  const { http, https } = publishing;
  const access: EdgeAccess = { macKey, private: publishing.private === true, http, https };
  return { [accessKey(uid)]: JSON.stringify(access) };
}

/** Who may read the repository, and nothing of where it is. */
export function putEdgeAccess({ edge }: Services, repository: Repository): Promise<void> {
  return edge.update({ put: accessRecord(repository) });
}

/** `previous` is the repository before an update: its route goes if the relative URL moved. */
export function putEdgeRecords({ edge }: Services, repository: Repository, previous?: Repository): Promise<void> {
  const route: EdgeRoute = { site: repository.uid, repos: [repository.uid] };
  return edge.update({
    put: { ...accessRecord(repository), [routeKeyOf(repository)]: JSON.stringify(route) },
    delete: previous && routeKeyOf(previous) !== routeKeyOf(repository) ? [routeKeyOf(previous)] : [],
  });
}
