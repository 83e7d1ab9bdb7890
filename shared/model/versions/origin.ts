import type { Repository, Version, VersionOrigin, VersionSource } from '../repositories/repository';
import type { Task } from '../tasks/task';
import type { ManifestEdit } from './edit-manifest';
import { unitTotal } from './history';
import { sortKey } from './manifest';

// The head's origin is read with every listing of repositories, so it is kept short.
export const MAX_NAMED_SOURCES = 3;
const MAX_TEXT_CHARACTERS = 400;

/** The source of a version that takes its units from versions of other repositories. */
export function fromVersions(
  sources: readonly { repository: Pick<Repository, 'id' | 'uid'>; version: Pick<Version, 'number'> }[],
): VersionSource {
  return {
    repositories: sources
      .slice(0, MAX_NAMED_SOURCES)
      .map(({ repository: { id, uid }, version }) => ({ id, uid, version: version.number })),
    unnamed: sources.length > MAX_NAMED_SOURCES ? sources.length - MAX_NAMED_SOURCES : undefined,
  };
}

/** Cuts between code points, since half of one is not text. */
export function shortened(text: string, most: number): string {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 3).join('')}...` : text;
}

/** For the version `after`, which the task's edit has made of `before`. */
export function originOfEdit(
  { startedBy, message }: Pick<Task, 'startedBy' | 'message'>,
  { before, after }: { before: Version; after: Version },
  { put, remove }: ManifestEdit,
  source?: VersionSource,
): VersionOrigin {
  const gone = new Set(remove.map(sortKey));
  if (gone.size > 0) for (const unit of put) gone.delete(sortKey(unit));
  return {
    version: after.number,
    by: startedBy,
    message,
    source: source && { ...source, text: source.text && shortened(source.text, MAX_TEXT_CHARACTERS) },
    // An edit also puts units that were there, so only the totals tell how many came.
    added: unitTotal(after) - unitTotal(before) + gone.size,
    removed: gone.size,
  };
}

/** An earlier release that makes a version copies the fields that it does not know from the one before. */
export const originOf = ({ number, origin }: Version): VersionOrigin | undefined =>
  origin?.version === number ? origin : undefined;

/** A phrase for people. Repositories that the reader may not know of are only counted. */
export function describeVersionSource(
  { text, repositories = [], unnamed = 0 }: VersionSource,
  mayKnow: (repoUid: string) => boolean,
): string {
  const named = repositories
    .filter(({ uid }) => mayKnow(uid))
    .map(({ id, version }) => (version === undefined ? `[${id}]` : `[${id}] version ${version}`));
  const others = unnamed + repositories.length - named.length;
  const rest = others > 1 ? `${others} other repositories` : others === 1 && 'another repository';
  return [text, [named.join(', '), rest].filter(Boolean).join(' and ')].filter(Boolean).join(' ');
}
