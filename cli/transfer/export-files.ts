import { createWriteStream } from 'node:fs';
import { mkdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { ExportFileView } from '../../shared/api/routes/exports';
import { ContentMismatch, verified } from '../../shared/checksum';
import { type ExportedFile, type ExportIndex, INDEX_FILE } from '../../shared/export/index-file';
import type { Client } from '../connection/client';
import { ApiError, CliError, ConnectionError, EXIT } from '../errors';
import type { Session } from '../framework/command';
import { formatBytes } from '../output/records';
import { inParallel, readFileRange, withRetries } from './parts';

const FILES_AT_ONCE = 8;

/** Neither a server nor an index may lead outside the folder. */
export function inside(root: string, path: string): string {
  const full = join(root, path);
  if (!full.startsWith(join(root, sep))) throw new CliError(`The export names a file outside its folder: ${path}`);
  return full;
}

export const sizeOf = async (path: string): Promise<number | undefined> =>
  (await stat(path).catch(() => undefined))?.size;

/** What is wrong with a file that exists, if anything is. */
export async function damageOf(path: string, file: Omit<ExportedFile, 'image'>): Promise<string | undefined> {
  try {
    for await (const _ of verified(readFileRange(path), file, file.path));
    return undefined;
  } catch (error) {
    if (error instanceof ContentMismatch) return error.message;
    throw error;
  }
}

async function download(client: Client, file: ExportFileView, path: string): Promise<void> {
  const { target, http } = await client.connect();
  const partial = `${path}.part`;
  const held = (await sizeOf(partial)) ?? 0;
  const start = held < file.size ? held : 0;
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
  await pipeline(reply, createWriteStream(partial, { flags: status === 206 ? 'a' : 'w' })).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === 'ECONNRESET' ? new ConnectionError(`The download of ${file.path} broke off`) : error;
    },
  );
  const damage = await damageOf(partial, file);
  if (!damage) return rename(partial, path);
  await rm(partial);
  if (start === 0) throw new CliError(damage, EXIT.software);
  await download(client, file, path);
}

async function pathsInIndex(root: string): Promise<string[]> {
  try {
    return (JSON.parse(await readFile(join(root, INDEX_FILE), 'utf8')) as ExportIndex).files.map(({ path }) => path);
  } catch {
    return [];
  }
}

/** Writes an export's files under `root`. Those that are already there, and whole, are not fetched again. */
export async function writeExportDirectory(
  { client, out }: Session,
  taskId: string,
  root: string,
  totalBytes: number,
): Promise<void> {
  const outdated = new Set(await pathsInIndex(root));
  let done = 0;
  let index: ExportFileView | undefined;
  const place = async (file: ExportFileView): Promise<void> => {
    const path = inside(root, file.path);
    outdated.delete(file.path);
    if ((await sizeOf(path)) !== file.size || (await damageOf(path, file))) {
      await mkdir(dirname(path), { recursive: true });
      await withRetries(() => download(client, file, path));
    }
    done += file.size;
    out.live([`${formatBytes(done)} of ${formatBytes(totalBytes)}`]);
  };
  try {
    await inParallel(client.items<ExportFileView>(`tasks/${taskId}/files/`), FILES_AT_ONCE, async (file) => {
      if (file.path === INDEX_FILE) index = file;
      else await place(file);
    });
    // An earlier export's packages may stay, but its signature or treeinfo would be taken for this one's.
    for (const path of outdated)
      if (/(^|\/)(repodata\/[^/]+|\.?treeinfo)$/.test(path)) await rm(inside(root, path), { force: true });
    if (index) await place(index);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? new CliError(`Cannot write the export: ${message}. Run it again to resume`, EXIT.io) : error;
  }
}
