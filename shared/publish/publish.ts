import { PithError } from '../errors';
import { renderRepomd } from '../repodata/repomd';
import { type Repository, signingSecretName } from '../repositories/repository';
import type { Services } from '../services';
import { METADATA_KEY_FILE, PACKAGE_KEY_FILE } from '../serving/repo-file';
import { signDetached } from '../signing/signing-key';
import { putRecord } from '../store/records';
import type { StepContext, StepResult } from '../tasks/step';
import type { PublishResult } from '../tasks/task';
import { isoTime } from '../time';
import { taskRepository, writeUnderLease } from '../versions/commit';
import { saveSnapshot } from '../versions/snapshots';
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
  const replaced = await store.head(siteKey(site, REPOMD));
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
  const repomd = Buffer.from(
    renderRepomd({ revision: String(timestamp), records: rendered.map(({ record }) => ({ ...record, timestamp })) }),
  );
  const signature = settings.signingPublicKey && (await signRepomd(services, repository, repomd));
  const keyFiles = Object.entries({
    [PACKAGE_KEY_FILE]: settings.gpgKey,
    [METADATA_KEY_FILE]: settings.signingPublicKey,
  });
  const optionalFiles = [...keyFiles, [`${REPOMD}.asc`, signature] as const];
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
  const write = (path: string, content: Buffer, ifMatch?: string | null): Promise<void> =>
    store.put(siteKey(site, path), content, { ...headersFor(path, false), ifMatch });
  await Promise.all([
    putRecord(store, publicationKey(site, task.id), publication),
    ...keyFiles.map(([path, text]) => text && write(path, Buffer.from(text))),
  ]);
  // A stale worker fails here. If this task's own twin got in first, the step's retry finds the work done.
  await write(REPOMD, repomd, replaced?.etag ?? null);
  if (signature) await write(`${REPOMD}.asc`, Buffer.from(signature));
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

export async function signRepomd({ secrets }: Services, { id, uid }: Repository, repomd: Buffer): Promise<string> {
  const privateKey = await secrets.get(signingSecretName(uid));
  if (!privateKey) throw new PithError(`The signing key of repository [${id}] is missing: set a new one`);
  return signDetached(repomd, privateKey);
}
