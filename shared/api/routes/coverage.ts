import { z } from 'zod';
import { isLimited, reachesGroup, reachesUid } from '../../model/access/principal';
import { type Caller, confirmReach } from '../../model/access/reach';
import { listGroups } from '../../model/groups/groups';
import { type Channel, listChannels } from '../../model/releases/channels';
import { listSearchable } from '../../model/repositories/records';
import { SEARCH_MILLISECONDS } from '../../model/search/find';
import { findCoverage } from '../../workflows/coverage/coverage';
import { placesOf } from '../../workflows/coverage/places';
import { coverageShape, coverageView } from '../coverage-view';
import { text } from '../fields';
import { reachesMembers } from '../requested-group';
import { route } from '../route';

/** As in a group's own list: the token has to reach the group, and all that the channel serves. */
async function reachedChannels(caller: Caller): Promise<Channel[]> {
  const channels = await listChannels(caller.services);
  if (!isLimited(caller.principal) || channels.length === 0) return channels;
  const [principal, groups] = await Promise.all([confirmReach(caller), listGroups(caller.services)]);
  const groupIds = new Set(groups.filter((group) => reachesGroup(principal, group)).map(({ id }) => id));
  return channels.filter(({ groupId, current }) => groupIds.has(groupId) && reachesMembers(caller, current?.members));
}

export const coverageRoutes = [
  route({
    method: 'GET',
    path: 'content/coverage/',
    summary:
      'Say which repositories and channels hold a package, and which have or lack the fix of an erratum or a CVE',
    access: 'read',
    query: z.object({ q: text(500).trim().min(1).describe('A package name, an erratum id, a CVE id or a glob') }),
    reply: coverageShape,
    async handle(request) {
      const { services, principal, query, arrived } = request;
      const [repositories, channels] = await Promise.all([listSearchable(services), reachedChannels(request)]);
      const reached = repositories.filter(({ uid }) => reachesUid(principal, uid));
      const places = placesOf(reached, channels);
      return coverageView(await findCoverage(services, places, query.q, arrived + SEARCH_MILLISECONDS));
    },
  }),
];
