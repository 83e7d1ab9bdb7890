import { createHash } from 'node:crypto';
import { readdir, stat } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import type { TaskView } from '../../shared/api/pulp/shapes';
import type { UploadPlan } from '../../shared/api/routes/uploads';
import { refusalOfPackageSize } from '../../shared/protocol';
import { CliError, EXIT } from '../errors';
import { readFileRange } from '../file-range';
import { expandHome, fileError } from '../files';
import { DETACH_NOTICE } from '../follow-task';
import type { Session } from '../framework/command';
import { followGuarded, type GuardOptions } from '../guarded';
import { inParallel } from '../in-parallel';
import { oneLine } from '../output/printable';
import { printPublishing, printRejected } from '../summaries/change';
import { forgetEntry, type JournalEntry, type JournalFile, saveEntry } from './journal';
import { deleteUpload, resumeOrBegin, sendParts } from './upload-requests';

export const COMPLETED = '... completed\n';
const FILES_AT_ONCE = 8;

/** The named files, and those directly inside the named folders that have the right ending. None is too large. */
export async function findFiles(files: string[], folders: string[], ending: RegExp): Promise<string[]> {
  const paths = files.map((path) => resolve(expandHome(path)));
  for (const folder of folders.map((path) => resolve(expandHome(path)))) {
    const names = await readdir(folder).catch((error: unknown) => Promise.reject(fileError(folder, error)));
    // macOS leaves a ._ file beside each file that it copies.
    const found = names.filter((name) => ending.test(name) && !name.startsWith('._')).sort();
    if (found.length === 0) throw new CliError(`${folder} holds no file of that kind`);
    paths.push(...found.map((name) => join(folder, name)));
  }
  if (paths.length === 0) throw new CliError('Give at least one --file or --dir', EXIT.usage);
  for (const path of paths) {
    const refusal = refusalOfPackageSize(path, (await stat(path).catch(() => undefined))?.size ?? 0);
    if (refusal) throw new CliError(refusal);
  }
  return [...new Set(paths)];
}

export async function describeFile(path: string): Promise<JournalFile> {
  const hash = createHash('sha256');
  let size = 0;
  for await (const chunk of readFileRange(path)) {
    hash.update(chunk);
    size += chunk.length;
  }
  return { path, size, sha256: hash.digest('hex') };
}

/** Starts the task that adds the items, and follows it. */
export async function importItems(
  session: Session,
  repoId: string,
  items: { type: string; uploadId?: string; metadata?: Record<string, unknown> }[],
  { skipExisting, publish, message }: Pick<JournalEntry, 'skipExisting' | 'publish' | 'message'>,
  options: GuardOptions = {},
): Promise<TaskView> {
  const { client, out } = session;
  out.line('Importing into the repository...');
  out.line(DETACH_NOTICE);
  const body = {
    items: items.map(({ type, uploadId, metadata }) => ({
      upload_id: uploadId,
      unit_type_id: type,
      unit_metadata: metadata,
    })),
    skip_existing: skipExisting,
    publish,
    message,
  };
  const task = await followGuarded(session, options, (guard) =>
    client.post('repositories/:repoId/actions/import_uploads/', { params: { repoId }, body: { ...body, ...guard } }),
  );
  await printRejected(session, task);
  if (task.result?.skipped_count) out.line(`${task.result.skipped_count} skipped, as the repository has them already.`);
  out.line('Task Succeeded\n');
  return task;
}

/** Deletes what the server holds of an entry, and the entry. */
export async function discardEntry({ client }: Session, entry: JournalEntry): Promise<void> {
  await inParallel(entry.files, FILES_AT_ONCE, async ({ uploadId }) => uploadId && deleteUpload(client, uploadId));
  await forgetEntry(entry);
}

/** Sends what the server lacks of an entry's files, and imports them all as one version. */
export async function uploadEntry(
  session: Session & { options: GuardOptions },
  entry: JournalEntry,
): Promise<TaskView> {
  const { client, out } = session;
  const { repoId, type, files } = entry;
  const plans = new Map<JournalFile, UploadPlan>();
  out.line('Creating upload requests on the server...');
  try {
    await inParallel(files, FILES_AT_ONCE, async (file) => {
      const plan = await resumeOrBegin(client, file.uploadId, {
        fileName: basename(file.path),
        size: file.size,
        sha256: file.sha256,
        repoId,
      });
      file.uploadId = plan.upload_id;
      plans.set(file, plan);
      out.line(`Initializing: ${oneLine(basename(file.path))}`);
    });
  } finally {
    if (plans.size > 0) await saveEntry(entry);
  }
  out.line(COMPLETED);
  out.line(
    'Starting upload of selected units. If this process is stopped through ctrl+c,\nthe uploads will be paused and may be resumed later using the resume command or\ncanceled entirely using the cancel command.\n',
  );
  await inParallel(plans, FILES_AT_ONCE / 2, async ([{ path, size }, plan]) => {
    let done = size - plan.missing_parts.reduce((sum, part) => sum + part.size, 0);
    await sendParts(
      client,
      plan,
      (start, end) => readFileRange(path, start, end),
      (bytes) => {
        done += bytes;
        out.live([`Uploading: ${basename(path)}`, `${done}/${size} bytes`]);
      },
    );
    out.line(`Uploading: ${oneLine(basename(path))}\n${size}/${size} bytes`);
  });
  out.line(COMPLETED);

  const items = files.map(({ uploadId }) => ({ uploadId, type }));
  const task = await importItems(session, repoId, items, entry, session.options).catch(async (error: unknown) => {
    // Sending the same files again would not help. After any other trouble the upload can be resumed.
    if (error instanceof CliError && error.exitCode === EXIT.taskFailed) await discardEntry(session, entry);
    throw error;
  });
  out.line('Deleting the upload request...');
  await discardEntry(session, entry);
  out.line(COMPLETED);
  printPublishing(session, task);
  return task;
}
