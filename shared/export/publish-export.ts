import pMap from 'p-map';
import { siteKey } from '../publish/publication';
import type { StepContext, StepResult } from '../tasks/step';
import { IMAGE_PLAN, type ImagePlan, type WrittenImage, writtenName } from './plan';
import { exportPath, serveExport } from './published';

/** Writes the images' checksums beside them, and serves them in place of the previous export. */
export async function publishExport({ services, task, work, report }: StepContext): Promise<StepResult> {
  const { images, route } = await work.get<ImagePlan>(IMAGE_PLAN);
  const written = await pMap(images, (_, image) => work.get<WrittenImage>(writtenName(image)), { concurrency: 16 });
  const sumLine = ({ name, sha256 }: WrittenImage): string => `${sha256}  ${name}\n`;
  const manifests: [name: string, text: string][] = [
    ['SHA256SUMS', written.map(sumLine).join('')],
    ['PULP_MANIFEST', written.map(({ name, sha256, size }) => `${name},${sha256},${size}\n`).join('')],
    ...written.map((image): [string, string] => [`${image.name}.DIGESTS`, sumLine(image)]),
  ];
  const headers = { contentType: 'text/plain; charset=utf-8', cacheControl: 'no-cache' };
  await pMap(manifests, ([name, text]) => services.store.put(siteKey(route.site, name), Buffer.from(text), headers), {
    concurrency: 16,
  });
  const owner = task.groupId === undefined ? { repoIds: task.repoIds } : { groupId: task.groupId };
  report.phase('publish');
  report.result({ export_path: exportPath(owner), images_count: images.length });
  // Throws if the task has been canceled.
  await report.flush();
  await serveExport(services, owner, route);
  return {};
}
