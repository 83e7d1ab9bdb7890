import { z } from 'zod';
import { toArray } from '../../collections';
import { Conflict, NotFound, PithError } from '../../errors';
import { parseAge } from '../../formats/text/age';
import {
  type Channel,
  channelPath,
  findChannel,
  findFallback,
  type Gates,
  getChannel,
  listChannels,
  listMoves,
  type Move,
} from '../../model/releases/channels';
import { deleteChannel, setGates } from '../../model/releases/manage';
import { findRelease, presentMembers, type Release } from '../../model/releases/releases';
import { withSettingsLock } from '../../model/repositories/lock';
import { patched } from '../../model/repositories/patch';
import type { MoveParams } from '../../workflows/releases/move-channel';
import { flag, messageField, previewIdField, setting, text } from '../fields';
import { pageByOffset, pages } from '../paging';
import { callReportShape } from '../pulp/shapes';
import { nothing, strings, textOrNull } from '../reply-fields';
import {
  reachesMembers,
  requestedChannel,
  requestedGroup,
  requestedRelease,
  requireMembers,
  requireUnprotected,
} from '../requested-group';
import { type ApiRequest, route } from '../route';
import { start } from '../start';
import { nameField } from './releases';

type ChannelRequest = ApiRequest<':groupId/:channel/'>;

const channelShape = z
  .strictObject({
    name: z.string(),
    release: textOrNull,
    since: textOrNull,
    url: z.string(),
    repo_ids: strings,
    require_closure: z.boolean(),
    after: textOrNull,
    soak: textOrNull,
    pending: z.boolean().describe('Its last move has not reached the edge yet'),
  })
  .meta({ id: 'Channel' });

const moveShape = z.strictObject({
  number: z.number(),
  release: z.string(),
  rollback: z.boolean(),
  time: z.string(),
  by: z.string(),
  message: textOrNull,
  overridden: strings.describe('What the gates had against a move that was forced'),
  task_id: z.string(),
});

export type ChannelView = z.output<typeof channelShape>;

const channelView = ({ groupId, name, current, gates, unsettled }: Channel, contentUrl: string): ChannelView => ({
  name,
  release: current?.release ?? null,
  since: current?.time ?? null,
  url: `${contentUrl}/pulp/${channelPath(groupId, name)}/`,
  repo_ids: current?.members.map(({ id }) => id) ?? [],
  require_closure: gates.closure ?? false,
  after: gates.after ?? null,
  soak: gates.soak ?? null,
  pending: unsettled ?? false,
});

const moveView = ({ number, isRollback, release, time, by, message, overridden = [], taskId }: Move) => ({
  number,
  release,
  rollback: isRollback,
  time,
  by,
  message: message ?? null,
  overridden,
  task_id: taskId,
});

const soakField = text(50).refine((given) => parseAge(given) !== undefined, 'expected a time such as 36h, 3d or 1w');

/** The channel that the path names, if it exists. Its name must be one that a new channel could have. */
async function channelToChange(request: ChannelRequest): Promise<Channel | undefined> {
  const { id } = await requestedGroup(request);
  const name = request.params.channel;
  if (!nameField.safeParse(name).success)
    throw new PithError(
      `"${name.slice(0, 100)}" is not a channel's name: use up to 100 letters, digits, ".", "_" and "-"`,
    );
  const channel = await findChannel(request.services, id, name);
  requireMembers(request, channel?.current?.members, `channel [${name}]`);
  return channel;
}

async function checkGates({ services, params }: ChannelRequest, { after, soak }: Gates, isAfterNew: boolean) {
  if (soak !== undefined && after === undefined)
    throw new PithError('A soak time needs --after: the channel in which the release has to spend it');
  if (after === undefined || !isAfterNew) return;
  const line = [params.channel, after];
  const channels = await listChannels(services, params.groupId);
  for (let next: string | undefined = after; next !== undefined && line.length <= channels.length + 2; ) {
    if (next === params.channel)
      throw new PithError(`A channel cannot come after itself, and this one would: ${line.join(' -> ')}`);
    next = channels.find(({ name }) => name === next)?.gates.after;
    line.push(next ?? '');
  }
  await getChannel(services, params.groupId, after);
}

async function startMove(request: ChannelRequest, release: Release, given: Partial<MoveParams>) {
  const { groupId, channel } = request.params;
  const repoIds = (await presentMembers(request.services, release.members)).map(({ id }) => id);
  const params: MoveParams = { ...given, channel, release: release.name, releaseId: release.id };
  return start(request, {
    workflow: 'release',
    action: given.undoes ? 'rollback_channel' : 'set_channel',
    repoIds,
    groupId,
    queue: channelPath(groupId, channel),
    params,
  });
}

export const channelRoutes = [
  route({
    method: 'GET',
    path: 'repo_groups/:groupId/channels/',
    summary: "List a group's channels",
    access: 'read',
    reply: pages(channelShape),
    async handle(request) {
      const channels = await listChannels(request.services, (await requestedGroup(request)).id);
      const reached = channels.filter(({ current }) => reachesMembers(request, current?.members));
      return pageByOffset(
        reached.map((channel) => channelView(channel, request.contentUrl)),
        request.cursor,
      );
    },
  }),
  route({
    method: 'GET',
    path: 'repo_groups/:groupId/channels/:channel/history/',
    summary: "List a channel's moves, newest first",
    access: 'read',
    reply: pages(moveShape),
    async handle(request) {
      const channel = await requestedChannel(request, request.params.channel);
      return pageByOffset((await toArray(listMoves(request.services, channel))).map(moveView), request.cursor);
    },
  }),
  route({
    method: 'PUT',
    path: 'repo_groups/:groupId/channels/:channel/',
    summary: "Store a channel's gates, and create it if need be; null or empty text unsets one",
    access: 'write',
    repeatable: true,
    body: z.strictObject({ require_closure: flag.optional(), after: setting(nameField), soak: setting(soakField) }),
    reply: channelShape,
    handle: (request) =>
      withSettingsLock(request.services, async () => {
        const { services, params, body } = request;
        const { require_closure: closure, after, soak = after === null ? null : undefined } = body;
        const stored = (await channelToChange(request))?.gates ?? {};
        const gates = patched<Gates>(stored, { closure: closure === false ? null : closure, after, soak });
        await checkGates(request, gates, Boolean(after));
        return channelView(await setGates(services, params.groupId, params.channel, gates), request.contentUrl);
      }),
  }),
  route({
    method: 'POST',
    path: 'repo_groups/:groupId/channels/:channel/actions/set/',
    summary: 'Move a channel to a release, or to that of another channel, and create it if need be',
    access: 'publish',
    body: z.strictObject({
      release: nameField.optional(),
      from_channel: nameField.optional(),
      message: messageField,
      require_closure: flag.optional(),
      after: nameField.optional(),
      soak: soakField.optional(),
      force: flag.optional(),
      dry_run: flag.optional(),
      preview_id: previewIdField,
    }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const {
        release,
        from_channel: from,
        message,
        require_closure: closure,
        after,
        soak,
        force,
        dry_run,
      } = request.body;
      const channel = await channelToChange(request);
      if ((release === undefined) === (from === undefined))
        throw new PithError('Give either --release or --from-channel');
      await checkGates(request, { after: after ?? channel?.gates.after, soak }, after !== undefined);
      // The move is to what the other channel is at when it is asked for, however long the task has to queue.
      const name = from === undefined ? release : (await requestedChannel(request, from)).current?.release;
      if (name === undefined) throw new Conflict(`The channel [${from}] is not at any release yet`);
      const gates = { closure, after, soak };
      return startMove(request, await requestedRelease(request, name), {
        message,
        gates,
        force,
        dryRun: dry_run,
        previewId: request.body.preview_id,
      });
    },
  }),
  route({
    method: 'POST',
    path: 'repo_groups/:groupId/channels/:channel/actions/rollback/',
    summary: 'Move a channel back to where it was before, past any gates',
    access: 'publish',
    body: z.strictObject({ message: messageField, dry_run: flag.optional(), preview_id: previewIdField }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { services, body } = request;
      const channel = await requestedChannel(request, request.params.channel);
      const fallback = await findFallback(services, channel);
      if (!fallback) throw new Conflict(`The channel [${channel.name}] has no earlier release to go back to`);
      const release = await findRelease(services, channel.groupId, fallback.release);
      if (release?.id !== fallback.releaseId) {
        throw new NotFound(
          `[${channel.name}] was at release [${fallback.release}] before, which has been deleted. Choose another with: pith repo group channel set`,
        );
      }
      requireMembers(request, release.members, `release [${release.name}]`);
      return startMove(request, release, {
        undoes: channel.current?.taskId,
        message: body.message,
        dryRun: body.dry_run,
        previewId: body.preview_id,
      });
    },
  }),
  route({
    method: 'DELETE',
    path: 'repo_groups/:groupId/channels/:channel/',
    summary: 'Delete a channel with its history, but not its releases',
    access: 'write',
    query: z.object({ force: flag.optional() }),
    reply: nothing,
    handle: (request) =>
      withSettingsLock(request.services, async () => {
        const channel = await requestedChannel(request, request.params.channel);
        await requireUnprotected(
          request,
          channel.current?.members ?? [],
          `channel [${channel.name}]`,
          request.query.force,
        );
        await deleteChannel(request.services, channel);
      }),
  }),
];
