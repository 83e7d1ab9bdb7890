import { promisify } from 'node:util';
import { gunzip, gunzipSync, gzip } from 'node:zlib';
import { collect, inBatches } from '../../collections';
import { FORMAT_VERSION } from '../../constants';
import { PithError } from '../../errors';
import { type ByteRange, type ObjectStore, type Piece, PreconditionFailed } from './object-store';

/** An object that stored data refers to is gone. */
export class MissingObject extends PithError {
  constructor(key: string) {
    super(`The stored object ${key} is missing`);
  }
}

export function requireKnownFormat(format: number, key: string): void {
  if (format > FORMAT_VERSION) {
    throw new PithError(`${key} has format ${format}, but this release reads up to ${FORMAT_VERSION}: upgrade Pith`);
  }
}

export async function openObject(store: ObjectStore, key: string, range?: ByteRange): Promise<AsyncIterable<Buffer>> {
  const object = await store.get(key, range);
  if (!object) throw new MissingObject(key);
  return object.body;
}

/** Throws if the object has been replaced since `piece` was noted. */
export async function openPiece(store: ObjectStore, piece: Piece, range?: ByteRange): Promise<AsyncIterable<Buffer>> {
  const object = await store.get(piece.key, range);
  if (!object) throw new MissingObject(piece.key);
  if (object.etag === piece.etag) return object.body;
  // Beginning to read the body, and then stopping, releases its file or connection.
  for await (const _ of object.body) break;
  throw new PreconditionFailed(`${piece.key} was changed by another writer`);
}

export async function findBytes(store: ObjectStore, key: string): Promise<Buffer | undefined> {
  const object = await store.get(key);
  return object && collect(object.body);
}

/** A record is gzipped JSON with a format version. */
export function encodeRecord(value: unknown): Promise<Buffer> {
  return promisify(gzip)(JSON.stringify({ format: FORMAT_VERSION, value }), { level: 1, chunkSize: 1 << 18 });
}

export async function putRecord(store: ObjectStore, key: string, value: unknown): Promise<void> {
  await store.put(key, await encodeRecord(value));
}

/** For a small record, the trips to another thread and a large buffer cost more than the work. */
const unzip = async (bytes: Buffer): Promise<Buffer> =>
  bytes.length < 1 << 14 ? gunzipSync(bytes) : promisify(gunzip)(bytes, { chunkSize: 1 << 18 });

export async function findRecord<T>(store: ObjectStore, key: string): Promise<T | undefined> {
  const bytes = await findBytes(store, key);
  if (!bytes) return undefined;
  const json = await unzip(bytes).catch((cause: unknown) => {
    throw new PithError(`The stored object ${key} is damaged`, { cause });
  });
  const record = JSON.parse(json.toString()) as { format: number; value: T };
  requireKnownFormat(record.format, key);
  return record.value;
}

export async function getRecord<T>(store: ObjectStore, key: string): Promise<T> {
  const value = await findRecord<T>(store, key);
  if (value === undefined) throw new MissingObject(key);
  return value;
}

export async function deletePrefix(store: ObjectStore, prefix: string): Promise<void> {
  for await (const objects of inBatches(store.list(prefix), 1000)) await store.delete(objects.map(({ key }) => key));
}
