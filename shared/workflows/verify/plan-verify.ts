import { PithError } from '../../errors';
import { parseRepomd } from '../../formats/repodata/repomd';
import type { Repository } from '../../model/repositories/repository';
import { servedPublication } from '../../model/repositories/repository';
import { pin } from '../../model/tasks/pins';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { packLength } from '../../model/units/packs';
import { loadUnits, readUnits } from '../../model/versions/manifest';
import { pinVersion } from '../../model/versions/pin-version';
import type { ObjectStore } from '../../platform/store/object-store';
import { findBytes } from '../../platform/store/records';
import { REPOMD, siteKey } from '../publish/publication';
import { batchName, makeBatches } from '../sync/batches';
import { type Check, VERIFY_PARTS } from './plan';

const sizeOf = (check: Check): number | undefined =>
  'file' in check ? check.file.size : 'pack' in check ? packLength(check.pack) : 'size' in check ? check.size : 0;

/** Lists the stored objects of the repository's newest and published versions, and splits them into batches. */
export async function planVerify(context: StepContext): Promise<StepResult> {
  const { services, task, work, report } = context;
  const { repository, version } = await pinVersion(context, task.repoIds[0] ?? '');
  const byObject = new Map<string, Check>();
  const served = task.action === 'verify' ? servedPublication(repository)?.manifest : undefined;
  if (served && served !== version.manifest) await pin(context, { manifests: [served] });
  // The newest comes last, since it knows best where a file is fetched from.
  for (const manifest of new Set([served, version.manifest])) {
    for await (const units of readUnits(services.store, { manifest })) {
      for (const unit of units) {
        for (const file of unit.files) byObject.set(file.blob, { file, isInTree: unit.type === 'distribution' });
        if (task.action === 'verify') for (const [pack] of Object.values(unit.text)) byObject.set(pack, { pack });
      }
    }
  }
  const checks = [
    ...byObject.values(),
    ...(task.action === 'verify' ? await publishedFiles(services.store, repository) : []),
  ];
  const batches = makeBatches(checks, sizeOf, repository.feed);
  const parts = batches.map((_, index) => String(index));
  await Promise.all([
    work.put(VERIFY_PARTS, parts),
    ...batches.map((batch, index) => work.put(batchName(String(index)), batch)),
  ]);
  report.phase('content');
  report.count({ files_total: checks.length });
  report.result({ version: version.number });
  return { parts: parts.map((part) => ({ step: 'verify', part })) };
}

async function publishedFiles(store: ObjectStore, { uid, publication }: Repository): Promise<Check[]> {
  if (!publication) return [];
  const tree = (await loadUnits(store, publication, { types: ['distribution'] })).flatMap((unit) => unit.files);
  const checks = tree.map(({ path, checksum, size }): Check => ({ published: siteKey(uid, path), checksum, size }));
  try {
    const { records } = parseRepomd((await findBytes(store, siteKey(uid, REPOMD))) ?? Buffer.alloc(0), REPOMD);
    return [
      ...checks,
      ...records.map(({ href, checksum, size }) => ({ published: siteKey(uid, href), checksum, size })),
    ];
  } catch (error) {
    if (!(error instanceof PithError)) throw error;
    return [...checks, { unreadable: REPOMD }];
  }
}
