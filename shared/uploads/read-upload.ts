import { type Checksum, verified } from '../checksum';
import { LimitExceeded, PithError } from '../errors';
import { type CompsEntry, renderCompsEntry, splitComps } from '../repodata/comps';
import { splitModuleFile } from '../repodata/modules';
import { type Erratum, renderErratum } from '../repodata/updateinfo';
import { readDeltaInfo } from '../rpm/delta';
import { packageXml } from '../rpm/package-xml';
import { inspectPackage } from '../rpm/read-package';
import { Tag } from '../rpm/tags';
import type { Services } from '../services';
import { digestOf } from '../store/blobs';
import { collect } from '../store/records';
import { compsDraft } from '../units/types/comps';
import { deltaDraft } from '../units/types/delta';
import { erratumDraft } from '../units/types/erratum';
import { moduleDraft } from '../units/types/module';
import { fileOf, packageDraft } from '../units/types/package';
import type { UnitDraft } from '../units/unit';
import { getUpload, listParts, readUpload, sizeOfParts, type Upload } from './uploads';

/** One thing to import: an uploaded file, or a unit that the request itself describes. */
export type ImportItem =
  | { kind: 'package' | 'drpm' | 'comps' | 'modules'; uploadId: string }
  | { kind: 'erratum'; erratum: Erratum }
  | { kind: 'comps-entry'; entry: CompsEntry };

/** Fedora's comps.xml is about 2 MB. */
export const MAX_DOCUMENT_UPLOAD_BYTES = 64 << 20;

/** Verifying and storing one file has to fit in one run of a step. */
export const MAX_PACKAGE_UPLOAD_BYTES = 20 * 2 ** 30;

/** The units that an item holds, with the upload that a package's blob must be made from. */
export async function readItem(
  services: Services,
  item: ImportItem,
): Promise<{ drafts: UnitDraft[]; blobFrom?: Upload }> {
  if (item.kind === 'erratum') return { drafts: [erratumDraft(renderErratum(item.erratum), item.erratum.id)] };
  if (item.kind === 'comps-entry') return { drafts: [compsDraft(item.entry, renderCompsEntry(item.entry))] };
  const { store } = services;
  const upload = await getUpload(services, item.uploadId);
  const name = upload.fileName ?? `upload ${upload.id}`;
  const claimed: Checksum | undefined = upload.sha256 ? { type: 'sha256', value: upload.sha256 } : undefined;
  const open = () => verified(readUpload(store, upload), { checksum: claimed, size: upload.size }, name);

  const size = upload.size ?? sizeOfParts(await listParts(store, upload.id));
  if (size > MAX_PACKAGE_UPLOAD_BYTES)
    throw new LimitExceeded(`${name} is larger than ${MAX_PACKAGE_UPLOAD_BYTES / 2 ** 30} GB`);

  if (item.kind === 'package') {
    const { headers, sha256 } = await inspectPackage(open(), name);
    const checksum: Checksum = { type: 'sha256', value: sha256 };
    if (headers.isDelta) throw new PithError(`${name} is a delta RPM: upload it as a drpm`);
    const buildTime = headers.main.number(Tag.buildTime) ?? 0;
    const draft = packageDraft({ ...headers.identity, buildTime }, { blob: sha256, checksum, size });
    // The build time stands for the file's, so that one file always gives the same text.
    const text = packageXml(headers, { checksum, size, href: fileOf(draft).path, fileTime: buildTime });
    return { drafts: [{ ...draft, text }], blobFrom: upload };
  }
  if (item.kind === 'drpm') {
    const [delta, checksum] = [await readDeltaInfo(open(), name), await digestOf(open(), 'sha256')];
    return { drafts: [deltaDraft(delta, { blob: checksum.value, checksum, size })], blobFrom: upload };
  }
  if (size > MAX_DOCUMENT_UPLOAD_BYTES)
    throw new LimitExceeded(`${name} is larger than ${MAX_DOCUMENT_UPLOAD_BYTES >> 20} MB`);
  const drafts: UnitDraft[] = [];
  const bytes = await collect(open());
  if (item.kind === 'comps') drafts.push(...splitComps(bytes, name).map(({ entry, xml }) => compsDraft(entry, xml)));
  else for await (const text of splitModuleFile(bytes, name)) drafts.push(moduleDraft(text, name));
  if (drafts.length === 0) throw new PithError(`${name} holds nothing to import`);
  if (item.kind === 'modules' && drafts.some((draft) => !draft.name))
    throw new PithError(`${name} has a document that names no module`);
  return { drafts };
}
