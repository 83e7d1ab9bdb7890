import pMap from 'p-map';
import type { ReplyOf } from '../../client';
import { api } from './session';

type Part = ReplyOf<'POST', 'content/uploads/'>['missing_parts'][number];

const KINDS = [
  ['srpm', /\.(no)?src\.rpm$/i],
  ['rpm', /\.rpm$/i],
  ['drpm', /\.drpm$/i],
  ['comps', /\.xml(\.(gz|bz2|xz|zst))?$/i],
  ['module', /\.ya?ml(\.(gz|bz2|xz|zst))?$/i],
] as const;

/** The word for it in the API and in `rpm repo uploads`. Undefined for a file that cannot be uploaded. */
export const kindOfFile = ({ name }: File) => KINDS.find(([, ending]) => ending.test(name))?.[0];

/** Under the API's limit for a request. */
const CHUNK_BYTES = 3 * 2 ** 20;

/**
 * A part goes straight to the store. If that fails it goes through the API, which also works when the URL has
 * expired, and with a bucket that has no CORS rule.
 */
async function sendPart(uploadId: string, file: File, { url, offset, size }: Part, signal: AbortSignal): Promise<void> {
  const end = offset + size;
  const request = { method: 'PUT', body: file.slice(offset, end), credentials: 'omit', signal } as const;
  if ((await fetch(url, request).catch(() => undefined))?.ok) return;
  for (let start = offset; start < end; start += CHUNK_BYTES) {
    const body = new Uint8Array(await file.slice(start, Math.min(end, start + CHUNK_BYTES)).arrayBuffer());
    await api.put('content/uploads/:uploadId/:offset/', { params: { uploadId, offset: String(start) }, body, signal });
  }
}

/** The files on their way to one repository. One that has arrived is not sent again for a second try. */
export class Uploads {
  private readonly arrived = new Map<File, string>();
  private begun: string[] = [];

  constructor(private readonly repoId: string) {}

  /** Gives the items of the request that imports them. */
  send(files: readonly File[], signal: AbortSignal, onBytes: (bytes: number) => void) {
    const item = async (file: File) => ({
      upload_id: this.arrived.get(file) ?? (await this.sendFile(file, signal, onBytes)),
      unit_type_id: kindOfFile(file) ?? 'rpm',
    });
    return pMap(files, item, { concurrency: 2, signal });
  }

  /** Clean-up removes any that this fails to delete. */
  async discard(): Promise<void> {
    const ids = this.begun;
    this.begun = [];
    this.arrived.clear();
    const remove = (uploadId: string) =>
      api.delete('content/uploads/:uploadId/', { params: { uploadId } }).catch(() => null);
    await pMap(ids, remove, { concurrency: 2 });
  }

  private async sendFile(file: File, signal: AbortSignal, onBytes: (bytes: number) => void): Promise<string> {
    const body = { file_name: file.name, size: file.size, repo_id: this.repoId };
    const { upload_id: uploadId, missing_parts: parts } = await api.post('content/uploads/', { body, signal });
    this.begun.push(uploadId);
    const sendOne = async (part: Part): Promise<void> => {
      await sendPart(uploadId, file, part, signal);
      onBytes(part.size);
    };
    await pMap(parts, sendOne, { concurrency: 2, signal });
    this.arrived.set(file, uploadId);
    return uploadId;
  }
}
