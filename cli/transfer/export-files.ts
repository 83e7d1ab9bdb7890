import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { ExportFileView } from '../../shared/api/routes/exports';
import { type ExportIndex, INDEX_FILE } from '../../shared/formats/repodata/export-index';
import { fileMeter, type Meter, metered } from '../../shared/meter';
import type { Client } from '../connection/client';
import type { OpenReply } from '../connection/http';
import { withRetries } from '../connection/retry';
import { ApiError, CliError, ConnectionError, EXIT, isBreak } from '../errors';
import type { Session } from '../framework/command';
import { inParallel } from '../in-parallel';
import { parseIndex } from '../media/parse-index';
import { transferProgress } from '../output/transfer-progress';
import { damageOf, inside, sizeOf } from './local-files';
import { requireReplaceable } from './overwrite';

const FILES_AT_ONCE = 8;
/** The files that describe a repository. Those of an earlier export are removed, or they would pass for this one's. */
const METADATA = /(^|\/)(repodata\/[^/]+|\.?treeinfo)$/;

async function receive<T>(
  client: Client,
  file: ExportFileView,
  start: number,
  consume: (reply: OpenReply) => Promise<T>,
): Promise<T> {
  const { target, http } = await client.connect();
  const reply = await http.open({
    method: 'GET',
    url: new URL(file.url, target.url),
    headers: start > 0 ? { range: `bytes=${start}-` } : {},
  });
  const { statusCode: status = 0 } = reply;
  if (status !== 200 && status !== 206) {
    reply.destroy();
    throw new ApiError(`The store answered HTTP ${status} for ${file.path}. Run the export again to resume`, status);
  }
  return consume(reply).catch((error: NodeJS.ErrnoException) => {
    throw isBreak(error.code) || error.code === 'UND_ERR_BODY_TIMEOUT'
      ? new ConnectionError(`The download of ${file.path} broke off`)
      : error;
  });
}

async function download(client: Client, file: ExportFileView, partial: string, meter: Meter): Promise<void> {
  const held = await sizeOf(partial);
  if (held === file.size && !(await damageOf(partial, file))) return;
  const start = held !== undefined && held < file.size ? held : 0;
  await receive(client, file, start, (reply) => {
    const resumes = reply.statusCode === 206;
    const counting = (body: AsyncIterable<Buffer>) => metered(body, resumes ? start : 0, meter);
    return pipeline(reply, counting, createWriteStream(partial, { flags: resumes ? 'a' : 'w' }));
  });
  const damage = await damageOf(partial, file);
  if (!damage) return;
  await rm(partial);
  if (start === 0) throw new CliError(damage, EXIT.software);
  await download(client, file, partial, meter);
}

async function fetchIndex(client: Client, files: AsyncIterable<ExportFileView>): Promise<ExportIndex> {
  for await (const file of files) {
    if (file.path === INDEX_FILE)
      return parseIndex(await withRetries(() => receive(client, file, 0, buffer)), file.path);
  }
  throw new CliError(`The export has no ${INDEX_FILE}`, EXIT.software);
}

/**
 * Writes an export's files under `root`. Those that are already there, and whole, are not fetched again. Nothing is
 * replaced until all has arrived, so a download that breaks off leaves an earlier export whole.
 */
export async function writeExportDirectory(
  { client, out }: Session,
  taskId: string,
  root: string,
  totalBytes: number,
): Promise<void> {
  // The URLs expire, so they are listed anew as they are needed.
  const listFiles = () => client.items('tasks/:taskId/files/', { params: { taskId } });
  const index = await fetchIndex(client, listFiles());
  const earlier = await requireReplaceable(root, index, (message) => out.warn(message));
  const paths = new Set(index.files.map(({ path }) => path));
  const taken = new Set([...paths].flatMap((path) => path.toLowerCase().split('/')));
  const partialOf = (path: string): string => {
    let suffix = '.part';
    while (taken.has(`${path.slice(path.lastIndexOf('/') + 1)}${suffix}`.toLowerCase())) suffix += '~';
    return inside(root, path + suffix);
  };
  const putInPlace = (path: string): Promise<void> => rename(partialOf(path), inside(root, path));
  const waiting = new Set<string>();
  const addBytes = transferProgress(out, totalBytes);
  try {
    await inParallel(listFiles(), FILES_AT_ONCE, async (file) => {
      const path = inside(root, file.path);
      const size = await sizeOf(path);
      const meter = fileMeter(file.size, addBytes);
      if (size !== file.size || (await damageOf(path, file))) {
        await mkdir(dirname(path), { recursive: true });
        await withRetries(() => download(client, file, partialOf(file.path), meter));
        if (size !== undefined || METADATA.test(file.path) || file.path === INDEX_FILE) waiting.add(file.path);
        else await putInPlace(file.path);
      }
      meter(file.size);
    });
    for (const path of waiting) if (path !== INDEX_FILE) await putInPlace(path);
    for (const { path } of earlier?.files ?? [])
      if (!paths.has(path) && METADATA.test(path)) await rm(inside(root, path), { force: true });
    if (waiting.has(INDEX_FILE)) await putInPlace(INDEX_FILE);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? new CliError(`Cannot write the export: ${message}. Run it again to resume`, EXIT.io) : error;
  }
}
