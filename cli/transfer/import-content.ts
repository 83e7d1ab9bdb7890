import type { TaskView } from '../../shared/api/pulp/shapes';
import { missingPredecessor } from '../../shared/formats/repodata/export-index';
import { EXPORT_UPLOAD_NAME } from '../../shared/protocol';
import type { BundleContents } from '../../shared/workflows/export/import-feed';
import { CliError, EXIT } from '../errors';
import type { Session } from '../framework/command';
import { followGuarded, type Send } from '../guarded';
import { flagsOf, openSource, type Place } from '../media/open-source';
import type { CheckedFile, ImportSource } from '../media/source';
import { formatBytes } from '../output/records';
import { followingSync } from '../summaries/sync';
import { openEntry, saveEntry } from './journal';
import { COMPLETED, discardEntry } from './upload-files';
import { resumeOrBegin, sendParts } from './upload-requests';

/** The table of contents and then every file, as one run of bytes. */
function bundleOf(exported: BundleContents['exported'], files: readonly CheckedFile[]) {
  const contents: BundleContents = {
    exported,
    followsSettings: exported ? undefined : true,
    files: files.map(({ path, file }) => [path, file.size]),
  };
  const head = Buffer.from(JSON.stringify(contents));
  async function* read(start: number, end: number): AsyncGenerator<Buffer> {
    yield head.subarray(start, end);
    let offset = head.length;
    for (const { file } of files) {
      if (offset < end && offset + file.size > start)
        yield* file.read(Math.max(0, start - offset), Math.min(file.size, end - offset));
      offset += file.size;
    }
  }
  return { read, contentsBytes: head.length, size: files.reduce((sum, { file }) => sum + file.size, head.length) };
}

interface ImportOptions {
  force: boolean;
  yes: boolean;
  publish?: boolean;
  message?: string;
}

/** One repository's files, once they are known to be right. */
interface CheckedContent extends Pick<ImportSource, 'path' | 'exported'> {
  /** Those that name the folder or images. */
  flags: string;
  files: readonly CheckedFile[];
  fingerprint: string;
}

/** Checks an export or a yum repository on this machine, sends it as one upload, and follows its import. */
export async function importContent(
  session: Session,
  repoId: string,
  place: Place,
  options: ImportOptions,
): Promise<TaskView> {
  const { client, out } = session;
  const source = await openSource(place, repoId);
  const { exported } = source;
  // The server decides this too, but asking first spares an upload.
  const { mark } = await client.get('repositories/:repoId/import/', { params: { repoId } });
  const refusal = exported && !options.force && missingPredecessor(exported, mark ?? undefined);
  if (refusal) throw new CliError(refusal);
  out.line(`Checking ${source.fileCount} files...`);
  const { files, fingerprint, warnings } = await source.check();
  out.line(COMPLETED);
  out.warn(...warnings);
  return sendImport(
    session,
    repoId,
    { path: source.path, flags: flagsOf(place), exported, files, fingerprint },
    options,
  );
}

export async function sendImport(
  session: Session,
  repoId: string,
  { path, flags, exported, files, fingerprint }: CheckedContent,
  options: ImportOptions,
  following = followingSync(session),
): Promise<TaskView> {
  const { client, out } = session;
  const { read, contentsBytes, size } = bundleOf(exported, files);
  const file = { path, size, sha256: fingerprint };
  const server = (await client.connect()).target.url;
  const entry = await openEntry({ server, repoId, type: 'import', files: [file], sourceFlags: flags });
  const plan = await resumeOrBegin(client, entry.files[0]?.uploadId, {
    fileName: EXPORT_UPLOAD_NAME + (exported?.id ?? repoId),
    size,
    repoId,
  });
  entry.files = [{ ...file, uploadId: plan.upload_id }];
  await saveEntry(entry);
  out.line(`Uploading ${formatBytes(size)}...`);
  let left = plan.missing_parts.reduce((sum, part) => sum + part.size, 0);
  await sendParts(client, plan, read, (bytes) => {
    left -= bytes;
    out.live([`${formatBytes(size - left)} of ${formatBytes(size)}`]);
  });
  out.line(COMPLETED);

  const body = {
    upload_id: plan.upload_id,
    contents_bytes: contentsBytes,
    publish: options.publish,
    message: options.message,
  };
  const send: Send = (guard) =>
    client.post('repositories/:repoId/actions/import/', { params: { repoId }, body: { ...body, ...guard } });
  const task = await followGuarded(session, options, send, following).catch(async (error: unknown) => {
    if (error instanceof CliError && error.exitCode === EXIT.taskFailed) await discardEntry(session, entry);
    throw error;
  });
  await discardEntry(session, entry);
  return task;
}
