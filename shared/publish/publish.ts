import { renderRepomd } from '../repodata/repomd';
import { putRecord } from '../store/records';
import type { StepContext, StepResult } from '../tasks/step';
import type { PublishResult } from '../tasks/task';
import { isoTime } from '../time';
import { taskRepository, writeUnderLease } from '../versions/commit';
import { saveSnapshot } from '../versions/snapshots';
import { companionFiles, SIGNATURE_FILE } from './companions';
import { publishTree } from './install-tree';
import {
  headersFor,
  type Publication,
  type PublishTarget,
  publicationKey,
  REPOMD,
  siteKey,
  TARGET,
} from './publication';
import { type RenderedFile, renderedName } from './render';
import { repodataParts } from './repodata';

/** Switches the site to the rendered files by writing repomd.xml. */
export async function publish(context: StepContext): Promise<StepResult> {
  const { services, task, work, report } = context;
  const { store } = services;
  const [repository, target] = await Promise.all([taskRepository(context), work.get<PublishTarget>(TARGET)]);
  const { site, version, settings, fingerprint } = target;
  const before = target.snapshot === undefined ? repository.publication : undefined;
  if (before?.id === task.id && before.fingerprint === fingerprint) return {};
  report.phase('publish');
  const [replaced, replacedSignature] = await Promise.all(
    [REPOMD, SIGNATURE_FILE].map((path) => store.head(siteKey(site, path))),
  );
  // Until this task is done the site may hold either publication, so neither may let a later publish be skipped.
  // The write also proves that the lease was still held after repomd.xml's etag was read.
  const timestamp = Math.max(Math.floor(Date.now() / 1000), (before?.timestamp ?? 0) + 1);
  await writeUnderLease(
    context,
    repository,
    before ? { publication: { ...before, fingerprint: '', timestamp } } : { head: repository.head },
  );

  const treePaths = await publishTree(context, target);
  if (!treePaths) return { next: 'again', cursor: 'tree' };
  const rendered = (
    await Promise.all(repodataParts(version.counts).map((part) => work.get<RenderedFile[]>(renderedName(part))))
  ).flat();
  const repomd = renderRepomd({
    revision: String(timestamp),
    records: rendered.map(({ record }) => ({ ...record, timestamp })),
  });
  const companions = await companionFiles(services, repository, settings, repomd);
  const { [SIGNATURE_FILE]: signature, ...keys } = companions;
  const optionalFiles = Object.entries(companions);
  const published = isoTime();
  const publication: Publication = {
    version: version.number,
    manifest: version.manifest,
    published,
    timestamp,
    replaces: before?.id,
    files: [
      REPOMD,
      ...rendered.map(({ record }) => record.href),
      ...treePaths,
      ...optionalFiles.filter(([, text]) => text).map(([path]) => path),
    ],
    cacheKeys: rendered.flatMap(({ cacheKeys }) => cacheKeys),
  };
  const write = (path: string, text: string, ifMatch?: string | null): Promise<void> =>
    store.put(siteKey(site, path), Buffer.from(text), { ...headersFor(path, false), ifMatch });
  await Promise.all([
    putRecord(store, publicationKey(site, task.id), publication),
    ...Object.entries(keys).map(([path, text]) => text && write(path, text)),
  ]);
  // A stale worker fails here. If this task's own twin got in first, the step's retry finds the work done.
  await write(REPOMD, repomd, replaced?.etag ?? null);
  if (signature) await write(SIGNATURE_FILE, signature, replacedSignature?.etag ?? null);
  if (replaced) await store.delete(optionalFiles.filter(([, text]) => !text).map(([path]) => siteKey(site, path)));

  if (target.snapshot !== undefined) {
    report.result({ snapshot: target.snapshot, snapshot_version: version.number });
    await writeUnderLease(context, repository, { head: repository.head });
    await saveSnapshot(services, repository, {
      name: target.snapshot,
      site,
      version,
      publication: task.id,
      created: published,
    });
    return {};
  }
  const result: PublishResult = {
    published_version: version.number,
    relative_url: repository.publishing.relativeUrl,
    publish_skipped: false,
  };
  report.result(result);
  await writeUnderLease(context, repository, {
    publication: {
      id: task.id,
      version: version.number,
      manifest: version.manifest,
      fingerprint,
      published,
      timestamp,
    },
  });
  return {};
}
