import { randomUUID } from 'node:crypto';
import type { Key } from '../aws/table';
import { toArray } from '../collections';
import { PREFIX } from '../constants';
import { NotFound, PithError } from '../errors';
import type { Services } from '../services';
import type { ObjectStore } from '../store/object-store';
import { deletePrefix, openObject } from '../store/records';
import { isoTime } from '../time';

/** A file on its way in. Its parts are objects named by their offset, so they may arrive in any order, and again. */
export interface Upload {
  id: string;
  created: string;
  /** The name of the token that began it. */
  owner: string;
  /** What the client says it will send; Pulp's clients say nothing. */
  fileName?: string;
  size?: number;
  sha256?: string;
  repoId?: string;
}

export interface UploadPart {
  offset: number;
  size: number;
}

const UPLOADS = 'upload';

export const uploadKey = (id: string): Key => ({ pk: UPLOADS, sk: id });
const folderOf = (id: string): string => `${PREFIX.uploads}${id}/`;
export const partKey = (id: string, offset: number): string => folderOf(id) + String(offset).padStart(16, '0');

export async function createUpload({ table }: Services, details: Omit<Upload, 'id' | 'created'>): Promise<Upload> {
  const upload = { ...details, id: randomUUID(), created: isoTime() };
  await table.put(uploadKey(upload.id), upload);
  return upload;
}

export async function getUpload({ table }: Services, id: string): Promise<Upload> {
  const upload = /^[0-9a-f-]{36}$/.test(id) ? await table.get<Upload>(uploadKey(id)) : undefined;
  if (!upload) throw new NotFound(`Upload [${id}] does not exist`);
  return upload;
}

export function listUploads({ table }: Services): Promise<Upload[]> {
  return toArray(table.query<Upload>(UPLOADS));
}

export async function deleteUpload({ table, store }: Services, id: string): Promise<void> {
  await deletePrefix(store, folderOf(id));
  await table.delete(uploadKey(id));
}

export async function listParts(store: ObjectStore, id: string): Promise<UploadPart[]> {
  return (await toArray(store.list(folderOf(id)))).map(({ key, size }) => ({
    offset: Number(key.slice(folderOf(id).length)),
    size,
  }));
}

/** The file's bytes, from parts that may overlap. Throws if any are missing. */
export async function* readUpload(store: ObjectStore, { id, size, fileName = id }: Upload): AsyncGenerator<Buffer> {
  let position = 0;
  const incomplete = (end: number): PithError =>
    new PithError(`${fileName}: the upload is incomplete: bytes ${position} to ${end} have not arrived`);
  for (const part of await listParts(store, id)) {
    if (part.offset > position) throw incomplete(part.offset);
    if (part.offset + part.size <= position) continue;
    yield* await openObject(
      store,
      partKey(id, part.offset),
      position > part.offset ? { start: position - part.offset } : undefined,
    );
    position = part.offset + part.size;
  }
  if (size !== undefined && position < size) throw incomplete(size);
}
