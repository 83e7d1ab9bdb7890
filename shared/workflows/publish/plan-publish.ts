import { type ChecksumType, sha256 } from '../../checksum';
import { PithError } from '../../errors';
import { importableKeys } from '../../formats/signing/importable-keys';
import type { Repository } from '../../model/repositories/repository';
import type { StepContext, StepResult } from '../../model/tasks/step';
import type { PublishParams, PublishResult } from '../../model/tasks/task';
import {
  endsByPublishing,
  PENDING,
  type TaskOwned,
  taskRepository,
  writeUnderLease,
} from '../../model/versions/commit';
import { packageCount } from '../../model/versions/losses';
import type { Keeper } from '../../model/versions/named-version';
import { pinVersion } from '../../model/versions/pin-version';
import { requireFreeSnapshotName, snapshotSite } from '../../model/versions/snapshots';
import { type PublishTarget, TARGET } from './publication';
import { renderingKey, renderingSite } from './rendering';
import { repodataParts } from './repodata';

export interface PlanPublishParams extends PublishParams {
  /** Whether a sync or a change ends by publishing. */
  publish?: boolean;
  /** Publishes a version, by default the head, as a snapshot instead. */
  snapshot?: { name: string; at?: number; keeper?: Keeper };
  /** Renders this version for `/pulp/as-of/` instead. Such a task does not have the repository's lease. */
  rendering?: number;
  /** For a repair: publishes the version that is served, so that it releases no unpublished change. */
  asServed?: boolean;
}

/** The upstream's checksum type is carried over only if it is stronger than ours. */
const metadataChecksumOf = ({ publishing, lastSync }: Repository): ChecksumType | undefined =>
  publishing.checksumType ? undefined : lastSync?.checksumType;

function fingerprintOf(repository: Repository): string {
  const { head, publishing } = repository;
  const { checksumType, changelogLimit, signingPublicKey } = publishing;
  const gpgKey = publishing.gpgKey && importableKeys(publishing.gpgKey);
  const shaping = [head.number, head.manifest, checksumType, changelogLimit, gpgKey, signingPublicKey];
  return sha256(JSON.stringify(shaping) + (metadataChecksumOf(repository) ?? ''));
}

/** Decides whether there is anything to publish, and divides the rendering. */
export async function planPublish(context: StepContext<PlanPublishParams>): Promise<StepResult> {
  const { task, params, work, report } = context;
  const repository = await taskRepository(context);
  const { uid, publishing, publication } = repository;
  const pending = task.workflow === 'publish' ? undefined : await work.find<TaskOwned>(PENDING);
  const changed = { ...repository, ...pending };
  const { head } = changed;
  const shaping = { settings: publishing, metadataChecksum: metadataChecksumOf(changed) };
  if (params.rendering !== undefined) {
    const { version } = await pinVersion(context, repository.id, params.rendering);
    const site = renderingSite(uid, version);
    report.result({ rendered_version: version.number });
    if (await context.services.store.head(renderingKey(site))) return { next: 'finish' };
    return renderTarget(context, { site, version, ...shaping, fingerprint: '', forceFull: false, isRendering: true });
  }
  if (params.snapshot) {
    const { name, at = head.number, keeper } = params.snapshot;
    await requireFreeSnapshotName(context.services, repository, name);
    const { version } = await pinVersion(context, repository.id, at, keeper);
    const site = snapshotSite(uid, task.id);
    return renderTarget(context, {
      site,
      version,
      ...shaping,
      fingerprint: '',
      forceFull: false,
      snapshot: name,
    });
  }
  if (!pending && !endsByPublishing(context, repository)) return { next: 'finish' };

  if (publishing.withdrawn)
    throw new PithError(
      `The distributor of [${repository.id}] was removed, so it cannot be published, and nothing has changed. Add one, or run "rpm repo update --serve-https true"`,
    );

  // After an interrupted publish it is not known which version is served.
  const served = params.asServed && publication?.fingerprint ? publication.version : undefined;
  const version =
    served === undefined ? head : (await pinVersion(context, repository.id, served, 'publication')).version;
  const fingerprint = fingerprintOf({ ...changed, head: version });
  const forceFull = Boolean(params.forceFull) && task.workflow === 'publish';
  report.count({ packages_total: packageCount(version) });
  if (publication?.fingerprint === fingerprint && !forceFull) {
    const result: PublishResult = {
      published_version: version.number,
      relative_url: publishing.relativeUrl,
      publish_skipped: true,
    };
    report.result(result);
    if (pending) await writeUnderLease(context, repository, pending);
    return { next: 'finish' };
  }
  return renderTarget(context, { site: uid, version, ...shaping, fingerprint, forceFull, pending });
}

async function renderTarget({ report, work }: StepContext, target: PublishTarget): Promise<StepResult> {
  report.phase('render');
  const { version } = await work.settle(TARGET, target);
  return { parts: repodataParts(version.counts).map((part) => ({ step: 'render', part })) };
}
