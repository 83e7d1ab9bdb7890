import { Conflict, NotFound, PithError } from '../../errors';
import type { Services } from '../../platform/services/services';
import type { PublicationRef, Repository, Version } from '../repositories/repository';
import { servedPublication } from '../repositories/repository';
import { getVersion } from './history';
import { readManifest } from './manifest';
import { findSnapshot, getSnapshot } from './snapshots';
import { lastSecondOf, requireLastSecondOf, versionPublishedAt } from './timeline';

/** What keeps a version whole after it has been pruned. */
export type Keeper = { snapshot: string } | 'publication';

export interface NamedVersion {
  version: Version;
  keeper?: Keeper;
}

async function versionOfPublication({ store }: Services, publication: PublicationRef): Promise<Version> {
  const { version: number, manifest, published: created } = publication;
  const counts: Version['counts'] = {};
  for (const { type, count } of (await readManifest(store, manifest)).segments)
    counts[type] = (counts[type] ?? 0) + count;
  return { number, manifest, counts, created };
}

/** A version that is retained, or that the keeper still holds. */
export async function getKeptVersion(
  services: Services,
  repository: Repository,
  number: number,
  keeper?: Keeper,
): Promise<Version> {
  try {
    return await getVersion(services, repository, number);
  } catch (error) {
    if (!(error instanceof NotFound) || !keeper) throw error;
    const { publication } = repository;
    const kept =
      keeper === 'publication'
        ? publication && (await versionOfPublication(services, publication))
        : (await findSnapshot(services, repository, keeper.snapshot))?.version;
    if (kept?.number === number) return kept;
    throw error;
  }
}

/** The version that a repository serves now. */
export async function servedVersion(services: Services, repository: Repository): Promise<NamedVersion> {
  const { id, lease } = repository;
  const publication = servedPublication(repository);
  if (!publication) throw new PithError(`Repository [${id}] is not published`);
  if (!publication.fingerprint && !lease)
    throw new Conflict(`The last publish of [${id}] was interrupted, so what it serves is not known. Publish it again`);
  const keeper = 'publication';
  return { version: await getKeptVersion(services, repository, publication.version, keeper), keeper };
}

/**
 * A number is a version's. A word is a snapshot's name if there is such a snapshot, and otherwise a date, which stands
 * for what was published then. `snapshot:` or `date:` before it leaves no doubt.
 */
export async function getNamedVersion(
  services: Services,
  repository: Repository,
  name: number | string,
): Promise<NamedVersion> {
  if (typeof name === 'number') return { version: await getVersion(services, repository, name) };
  const [, kind, word = name] = /^(snapshot|date):(.+)$/s.exec(name) ?? [];
  const snapshot =
    kind !== 'date' && (await (kind === 'snapshot' ? getSnapshot : findSnapshot)(services, repository, word));
  if (snapshot) return { version: snapshot.version, keeper: { snapshot: snapshot.name } };
  const time = kind === 'date' ? requireLastSecondOf(word) : lastSecondOf(word);
  if (time) return { version: await versionPublishedAt(services, repository, time) };
  throw new PithError(
    `"${word}" is not a version's number, a snapshot of [${repository.id}], or a date such as 2026-11-30 or 2026-11-30T12:00:00Z`,
  );
}
