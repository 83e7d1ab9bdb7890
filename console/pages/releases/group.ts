import { useQuery } from '@tanstack/preact-query';
import type { ReplyOf } from '../../../client';
import { api } from '../../data/session';

export type Channel = ReplyOf<'GET', 'repo_groups/:groupId/channels/'>;
export type Release = ReplyOf<'GET', 'repo_groups/:groupId/releases/'>;

export interface Group {
  groupId: string;
  /** Each after the channel that its gate names. */
  channels: Channel[];
  /** Newest first. */
  releases: Release[];
}

function inGateOrder(channels: readonly Channel[]): Channel[] {
  const depthOf = ({ after }: Channel, depth = 0): number => {
    const before = channels.find(({ name }) => name === after);
    return before && depth < channels.length ? depthOf(before, depth + 1) : depth;
  };
  return channels.toSorted((a, b) => depthOf(a) - depthOf(b));
}

const readChannels = (groupId: string, signal?: AbortSignal): Promise<Channel[]> =>
  api.list('repo_groups/:groupId/channels/', { params: { groupId }, signal });

export const useGroup = (groupId: string) =>
  useQuery({
    queryKey: ['group', groupId],
    async queryFn({ signal }): Promise<Group> {
      const [channels, releases] = await Promise.all([
        readChannels(groupId, signal),
        api.list('repo_groups/:groupId/releases/', { params: { groupId }, signal }),
      ]);
      return { groupId, channels: inGateOrder(channels), releases };
    },
  });

/** What a channel would most likely be moved to: where the channel before it is, or else the newest release. */
export function nextRelease({ channels, releases }: Group, { after }: Channel): string | undefined {
  return channels.find(({ name }) => name === after)?.release ?? releases[0]?.name;
}
