import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import { listSome } from '../../collections';
import { Conflict, NotFound, PithError } from '../../errors';
import { nearest } from '../../formats/text/nearest';
import { settleChannel } from '../../model/releases/channel-edge';
import {
  type Channel,
  channelPath,
  findChannel,
  findFallback,
  type Gates,
  listChannels,
  type Move,
} from '../../model/releases/channels';
import { recordMove } from '../../model/releases/manage';
import { findRelease, presentMembers, type Release } from '../../model/releases/releases';
import type { Verdict } from '../../model/releases/soak';
import { withSettingsLock } from '../../model/repositories/lock';
import { passCommitPoint } from '../../model/tasks/commit-point';
import { holdToPreview, type PreviewParams } from '../../model/tasks/preview-id';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { isoTime } from '../../time';
import { judgeGates } from './gates';
import { signerOf, writeMember } from './move-site';

export interface MoveParams extends PreviewParams {
  channel: string;
  release: string;
  releaseId: string;
  /** For a rollback: the task of the move that it undoes. A rollback passes no gates. */
  undoes?: string;
  message?: string;
  /** For this move, besides the channel's own. */
  gates?: Gates;
  force?: boolean;
}

export type MoveResult = {
  channel: string;
  /** Under `/pulp/`. */
  channel_path: string;
  release: string;
  previous_release?: string;
  /** The channel was at this release already. */
  unchanged: boolean;
  dry_run: boolean;
  verdicts: Verdict[];
};

type Context = StepContext<MoveParams>;

async function wantedRelease({ services, task, params }: Context): Promise<Release> {
  const release = await findRelease(services, task.groupId ?? '', params.release);
  if (release?.id === params.releaseId) return release;
  throw new NotFound(`Release [${params.release}] has been deleted, so the channel did not move`);
}

function warnOfAbsent({ report }: Context, release: Release, servedIds: string[], channel: Channel | undefined): void {
  const absent = (members: readonly { id: string }[] = []): string[] =>
    members.map(({ id }) => id).filter((id) => !servedIds.includes(id));
  const deleted = absent(release.members);
  const dropped = absent(channel?.current?.members).filter((id) => !deleted.includes(id));
  if (deleted.length > 0)
    report.warn(`These members of [${release.name}] have been deleted, and are not served: ${listSome(deleted)}`);
  if (dropped.length > 0)
    report.warn(
      `[${release.name}] lacks these, so hosts that use their URLs in the channel get 404: ${listSome(dropped)}`,
    );
}

/** A mistyped name makes a channel too, and one without the gates of the one that was meant. */
async function warnOfNew({ services, task, params, report }: Context): Promise<void> {
  const others = (await listChannels(services, task.groupId)).map(({ name }) => name);
  const meant = nearest(params.channel, others);
  if (meant) report.warn(`[${params.channel}] is a new channel. If you meant [${meant}], that has not moved`);
}

async function fallbackOf({ services, params }: Context, channel: Channel | undefined): Promise<number | undefined> {
  if (!channel?.current) return undefined;
  // A second rollback goes further back, and not to the release that the first one left.
  if (params.undoes) return (await findFallback(services, channel))?.fallback;
  return channel.current.releaseId === params.releaseId ? channel.current.fallback : channel.current.number;
}

/** Moves a channel to a release: the gates, then a site that nothing names yet, then one write, and then the edge. */
export async function moveChannel(context: Context): Promise<StepResult> {
  const { services, task, params, report } = context;
  const { groupId = '' } = task;
  const name = params.channel;
  const channel = await findChannel(services, groupId, name);
  const before = channel?.current;
  if (before?.taskId === task.id) {
    await settleChannel(services, groupId, name);
    return {};
  }
  if (params.undoes && before?.taskId !== params.undoes)
    throw new Conflict(`[${name}] has moved since this rollback was asked for, so it stays where it is`);
  const release = await wantedRelease(context);
  const members = await presentMembers(services, release.members);
  if (members.length === 0) throw new PithError(`Every member of release [${release.name}] has been deleted`);

  const isThere = before?.releaseId === release.id;
  const isSignedAsBefore = members.every(
    ({ uid, repository }) => before?.members.find((old) => old.uid === uid)?.signedBy === signerOf(repository),
  );
  const verdicts = params.undoes || isThere ? [] : await judgeGates(context, release, channel, params.gates ?? {});
  const judged = verdicts.map(({ gate, passed }) => [gate, passed]);
  holdToPreview(context, [channel?.uid, before?.taskId, release.id, members.map(({ uid }) => uid), judged]);
  const objections = verdicts.filter(({ passed }) => !passed).map(({ gate, detail }) => `${gate}: ${detail}`);
  const result: MoveResult = {
    channel: name,
    channel_path: channelPath(groupId, name),
    release: release.name,
    previous_release: before?.release,
    unchanged: isThere && isSignedAsBefore,
    dry_run: params.dryRun ?? false,
    verdicts,
  };
  report.result(result);
  if (objections.length > 0 && !params.force && !params.dryRun)
    throw new Conflict(
      `[${name}] did not move, as its gates refuse [${release.name}]. ${objections.join('. ')}. --force overrides them`,
    );
  if (!isThere && !task.committing)
    warnOfAbsent(
      context,
      release,
      members.map(({ id }) => id),
      channel,
    );
  if (!channel && !task.committing) await warnOfNew(context);
  if (params.dryRun) return {};
  if (result.unchanged) {
    if (channel?.unsettled) await settleChannel(services, groupId, name);
    return {};
  }

  // Two runs of this step must write the same repomd.xml, or one's signature could end up beside the other's.
  const { timestamp } = await context.work.settle('move', {
    timestamp: Math.max(Math.floor(Date.now() / 1000), (before?.timestamp ?? 0) + 1),
  });
  const move: Omit<Move, 'time'> = {
    number: (before?.number ?? 0) + 1,
    taskId: task.id,
    isRollback: params.undoes !== undefined,
    release: release.name,
    releaseId: release.id,
    members: await pMap(members, (member) => writeMember(context, release.id, member, timestamp), { concurrency: 8 }),
    timestamp,
    by: task.startedBy,
    message: params.message,
    overridden: objections.length > 0 ? objections : undefined,
    fallback: await fallbackOf(context, channel),
  };
  const isMade = await withSettingsLock(services, async () => {
    await wantedRelease(context);
    const now = await findChannel(services, groupId, name);
    if (channel && now?.uid !== channel.uid) throw new NotFound(`The channel [${name}] has been deleted`);
    // Its gates have changed, or another run of this step has made the move.
    if (!isDeepStrictEqual(now?.gates, channel?.gates) || now?.current?.taskId !== before?.taskId) return false;
    await passCommitPoint(context);
    await recordMove(services, groupId, name, { ...move, time: isoTime() });
    return true;
  });
  if (!isMade) return { next: 'again' };
  await settleChannel(services, groupId, name);
  return {};
}
