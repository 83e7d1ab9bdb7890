import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { UploadPlan } from '../../shared/api/routes/uploads';
import type { Client } from '../connection/client';
import { ApiError, isPassing } from '../errors';
import { fileError } from '../files';

const ATTEMPTS = 4;

export async function inParallel<T>(
  items: Iterable<T> | AsyncIterable<T>,
  concurrency: number,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  await (await import('p-map')).default(items, work, { concurrency });
}

export async function withRetries<T>(attempt: () => Promise<T>): Promise<T> {
  for (let count = 1; ; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (count === ATTEMPTS || !isPassing(error)) throw error;
      await sleep(250 * 2 ** count);
    }
  }
}

/** `end` is exclusive. */
export async function* readFileRange(path: string, start = 0, end = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
  try {
    if (end > start) yield* createReadStream(path, { start, end: end - 1, highWaterMark: 1 << 20 });
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Sends the parts that an upload lacks, straight to the store. */
export async function sendParts(
  client: Client,
  plan: UploadPlan,
  read: (start: number, end: number) => AsyncIterable<Buffer>,
  onSent: (bytes: number) => void,
): Promise<void> {
  const { target, http } = await client.connect();
  let sent = 0;
  try {
    await inParallel(plan.missing_parts, 3, async ({ offset, size, url }) => {
      const chunks: Buffer[] = [];
      for await (const chunk of read(offset, offset + size)) chunks.push(chunk);
      await withRetries(async () => {
        const { status } = await http.send({
          method: 'PUT',
          url: new URL(url, target.url),
          body: Buffer.concat(chunks),
        });
        if (status >= 300)
          throw new ApiError(`The store refused a part of ${plan.file_name} with HTTP ${status}`, status);
      });
      sent++;
      onSent(size);
    });
  } catch (error) {
    // The URLs last an hour, which a slow upload outlives.
    if (!(error instanceof ApiError && error.status < 500 && sent > 0)) throw error;
    await sendParts(client, await client.get<UploadPlan>(`content/uploads/${plan.upload_id}/`), read, onSent);
  }
}

/** The upload with this id if the server still has it, or else a new one. */
export async function resumeOrBegin(
  client: Client,
  uploadId: string | undefined,
  details: object,
): Promise<UploadPlan> {
  try {
    if (uploadId) return await client.get<UploadPlan>(`content/uploads/${uploadId}/`);
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
  }
  return client.post<UploadPlan>('content/uploads/', details);
}

export async function deleteUpload(client: Client, uploadId: string): Promise<void> {
  await client.delete(`content/uploads/${uploadId}/`).catch((error: unknown) => {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
  });
}
