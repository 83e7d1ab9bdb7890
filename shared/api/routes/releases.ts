import pMap from 'p-map';
import { z } from 'zod';
import { LimitExceeded, PithError } from '../../errors';
import { listChannels } from '../../model/releases/channels';
import { deleteRelease } from '../../model/releases/manage';
import {
  findRelease,
  listReleases,
  MAX_RELEASE_MEMBERS,
  NAME_PATTERN,
  nameTaken,
  type Release,
} from '../../model/releases/releases';
import { withSettingsLock } from '../../model/repositories/lock';
import { findRepository, getRepository } from '../../model/repositories/records';
import { CONFIG_FILE } from '../../serving/published-files';
import { type CreateReleaseParams, publicationToRelease } from '../../workflows/releases/create-release';
import { diffReleases } from '../../workflows/releases/diff-releases';
import { flag, messageField, text } from '../fields';
import { pageByOffset, pages } from '../paging';
import { unitCounts } from '../pulp/repository-view';
import { callReportShape } from '../pulp/shapes';
import { counts, nothing, strings, textOrNull } from '../reply-fields';
import { reachesMembers, requestedGroup, requestedRelease, requireUnprotected } from '../requested-group';
import { type ApiRequest, route } from '../route';
import { start } from '../start';
import { differenceShape, differenceView } from './versions';

/** Of a release or a channel. */
export const nameField = z.string().regex(NAME_PATTERN, 'expected up to 100 letters, digits, ".", "_" and "-"');

const expectedMembers = z
  .array(z.strictObject({ repo_id: text(200), digest: text(64) }))
  .min(1)
  .refine((all) => new Set(all.map(({ repo_id }) => repo_id)).size === all.length, 'a repository is named twice')
  .describe('For an import: takes only these members, and only if each has published content with this digest');

const releaseShape = z
  .strictObject({
    name: z.string(),
    created: z.string(),
    created_by: z.string(),
    message: textOrNull,
    channels: strings.describe('Those that are at it'),
    members: z.array(
      z.strictObject({
        repo_id: z.string(),
        version: z.number(),
        deleted: z.boolean().describe('The repository was deleted, and its content went with it'),
        content_unit_counts: counts,
      }),
    ),
  })
  .meta({ id: 'Release' });

const releaseDifferenceShape = differenceShape.extend({
  repo_id: z.string(),
  cves_fixed: strings.describe(
    'Those that this change of an erratum brings, and no erratum of the member named before',
  ),
  cves_unfixed: strings.describe('Those that it takes away, and no erratum of the member still names'),
});

export type ReleaseView = z.output<typeof releaseShape>;
export type ReleaseDifferenceView = z.output<typeof releaseDifferenceShape>;

async function releaseViews({ services }: Pick<ApiRequest, 'services'>, groupId: string, releases: Release[]) {
  const memberIds = new Set(releases.flatMap(({ members }) => members.map(({ id }) => id)));
  const [channels, repositories] = await Promise.all([
    listChannels(services, groupId),
    pMap(memberIds, (id) => findRepository(services, id), { concurrency: 16 }),
  ]);
  const uids = new Set(repositories.map((repository) => repository?.uid));
  return releases.map(
    ({ id, name, created, createdBy, message, members }): ReleaseView => ({
      name,
      created,
      created_by: createdBy,
      message: message ?? null,
      channels: channels.filter(({ current }) => current?.releaseId === id).map((channel) => channel.name),
      members: members.map(({ id: repoId, uid, version }) => ({
        repo_id: repoId,
        version: version.number,
        deleted: !uids.has(uid),
        content_unit_counts: unitCounts(version.counts),
      })),
    }),
  );
}

export const releaseRoutes = [
  route({
    method: 'GET',
    path: 'repo_groups/:groupId/releases/',
    summary: "List a group's releases, newest first",
    access: 'read',
    reply: pages(releaseShape),
    async handle(request) {
      const { id } = await requestedGroup(request);
      const releases = (await listReleases(request.services, id)).filter(({ members }) =>
        reachesMembers(request, members),
      );
      return pageByOffset(await releaseViews(request, id, releases), request.cursor);
    },
  }),
  route({
    method: 'POST',
    path: 'repo_groups/:groupId/releases/',
    summary: 'Freeze what each member of a group has published',
    access: 'publish',
    body: z.strictObject({ name: nameField, message: messageField, members: expectedMembers.optional() }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { services, body } = request;
      const { id: groupId, repoIds: inGroup } = await requestedGroup(request);
      const { members, ...named } = body;
      const repoIds = members?.map(({ repo_id }) => repo_id) ?? inGroup;
      const stranger = repoIds.find((id) => !inGroup.includes(id));
      if (stranger !== undefined) throw new PithError(`[${stranger}] is not a member of the group [${groupId}]`);
      if (repoIds.length === 0) throw new PithError(`Repository group [${groupId}] has no members`);
      if (repoIds.length > MAX_RELEASE_MEMBERS)
        throw new LimitExceeded(
          `A release has at most ${MAX_RELEASE_MEMBERS} members, and [${groupId}] has ${repoIds.length}`,
        );
      if (repoIds.includes(CONFIG_FILE))
        throw new PithError(
          `A repository named ${CONFIG_FILE} cannot be released, since a channel has a file of that name`,
        );
      if (await findRelease(services, groupId, body.name)) throw nameTaken(groupId, body.name);
      await pMap(repoIds, async (id) => publicationToRelease(await getRepository(services, id)), { concurrency: 16 });
      const params: CreateReleaseParams = {
        ...named,
        digests: members?.map(({ digest }) => digest),
        reachedUids: request.principal.repoUids,
      };
      const queue = `releases/${groupId}`;
      return start(request, { workflow: 'release', action: 'create_release', repoIds, groupId, queue, params });
    },
  }),
  route({
    method: 'GET',
    path: 'repo_groups/:groupId/releases/:name/diff/',
    summary: 'List what differs from another release; by default from the one before it',
    access: 'read',
    query: z.object({ from: nameField.optional() }),
    reply: pages(releaseDifferenceShape),
    async handle(request) {
      const { services, params, query } = request;
      const to = await requestedRelease(request, params.name);
      const fromName = query.from ?? (await listReleases(services, to.groupId)).find(({ id }) => id < to.id)?.name;
      const from = fromName === undefined ? undefined : await requestedRelease(request, fromName);
      const differences = await diffReleases(services, from?.members ?? [], to.members);
      return pageByOffset(
        differences.map((one) => ({
          repo_id: one.repoId,
          ...differenceView(one),
          cves_fixed: one.cvesFixed,
          cves_unfixed: one.cvesUnfixed,
        })),
        request.cursor,
      );
    },
  }),
  route({
    method: 'DELETE',
    path: 'repo_groups/:groupId/releases/:name/',
    summary: 'Delete a release that no channel is at',
    access: 'write',
    query: z.object({ force: flag.optional() }),
    reply: nothing,
    handle: (request) =>
      withSettingsLock(request.services, async () => {
        const release = await requestedRelease(request, request.params.name);
        await requireUnprotected(request, release.members, `release [${release.name}]`, request.query.force);
        await deleteRelease(request.services, release);
      }),
  }),
];
