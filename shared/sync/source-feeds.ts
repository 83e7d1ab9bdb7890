import { PithError } from '../errors';
import { findRepository } from '../repositories/records';
import type { Services } from '../services';
import { blobKey } from '../store/blobs';
import type { UnitFile } from '../units/unit';
import type { Upstream } from '../upstream/upstream';
import { feedSettingsHash, openFeed } from './feed';
import { fetchObject } from './fetch-object';

/** Fetches units' files after their sync, each through the feed that it came from. */
export class SourceFeeds {
  private readonly feeds = new Map<string, Promise<Upstream>>();

  constructor(
    private readonly services: Services,
    private readonly signal?: AbortSignal,
  ) {}

  async fetch({ blob, path, checksum, size, source }: UnitFile, inPieces = false): Promise<void> {
    if (!source) throw new PithError(`${path} was not synced from a feed, so it cannot be fetched: upload it again`);
    const feed = this.feeds.get(source.repoId) ?? this.open(source.repoId);
    this.feeds.set(source.repoId, feed);
    const wanted = { href: source.href, base: source.base, checksum, size };
    await fetchObject(this.services.store, await feed, wanted, blobKey(blob), inPieces);
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.feeds.values()].map(async (feed) => (await feed).close()));
  }

  private async open(repoId: string): Promise<Upstream> {
    const repository = await findRepository(this.services, repoId);
    if (!repository) throw new PithError(`The repository [${repoId}], whose feed has this file, has been deleted`);
    const { lastSync } = repository;
    const mirrors = lastSync?.settings === feedSettingsHash(repository) ? lastSync.mirrors : undefined;
    const upstream = await openFeed(this.services, repository, { mirrors, signal: this.signal });
    try {
      if (!mirrors) await upstream.locate();
    } catch (error) {
      await upstream.close();
      throw error;
    }
    return upstream;
  }
}
