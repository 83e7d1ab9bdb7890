import type { Channel } from '../../model/releases/channels';
import type { Searchable } from '../../model/repositories/records';
import { servedPublication } from '../../model/repositories/repository';

/** A version that hosts are served, or that a repository would publish next. */
export interface Place {
  repoId: string;
  channel?: { groupId: string; name: string; release: string };
  version: number;
  manifest?: string;
  isPublished: boolean;
  isNewest: boolean;
  /** A publish that was to replace it was interrupted, so hosts may be served another version. */
  mayBeReplaced?: boolean;
}

function placesOfRepository(repository: Searchable): Place[] {
  const { id: repoId, head, lease } = repository;
  const served = servedPublication(repository);
  const isPublished = served?.version === head.number;
  const newest: Place = { repoId, version: head.number, manifest: head.manifest, isPublished, isNewest: true };
  if (!served || isPublished) return [newest];
  const { version, manifest, fingerprint } = served;
  const mayBeReplaced = !fingerprint && !lease;
  return [{ repoId, version, manifest, isPublished: true, isNewest: false, mayBeReplaced }, newest];
}

/** The repositories first. A channel's member counts only if it is among them, since a deleted one is not served. */
export function placesOf(repositories: readonly Searchable[], channels: readonly Channel[]): Place[] {
  const uids = new Set(repositories.map(({ uid }) => uid));
  const membersOf = ({ groupId, name, current }: Channel): Place[] =>
    current?.members
      .filter(({ uid }) => uids.has(uid))
      .map(({ id, version }) => ({
        repoId: id,
        channel: { groupId, name, release: current.release },
        version: version.number,
        manifest: version.manifest,
        isPublished: true,
        isNewest: false,
      })) ?? [];
  return [...repositories.flatMap(placesOfRepository), ...channels.flatMap(membersOf)];
}

export function nameOfPlace({ repoId, channel, version, isNewest }: Place): string {
  if (channel) return `${repoId} in ${channel.groupId}/${channel.name}`;
  return isNewest ? repoId : `${repoId} (published version ${version})`;
}
