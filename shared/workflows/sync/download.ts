import pMap from 'p-map';
import { sha256 } from '../../checksum';
import { PREFIX } from '../../constants';
import { PithError } from '../../errors';
import { hasSignaturePolicy, signatureChecker } from '../../formats/rpm/signature-policy';
import { metric } from '../../log';
import { pin } from '../../model/tasks/pins';
import { OutOfTime, type StepContext, type StepResult } from '../../model/tasks/step';
import { isTreePackage } from '../../model/units/types/distribution';
import type { UnitFile } from '../../model/units/unit';
import { blobKey, digestOf } from '../../platform/store/blobs';
import type { ObjectStore } from '../../platform/store/object-store';
import { MissingObject, openObject } from '../../platform/store/records';
import { type Fetcher, takingTurns } from '../upstream/take-turns';
import { UpstreamError } from '../upstream/upstream';
import { type Batch, batchName, type Download } from './batches';
import { batchProgress } from './download-progress';
import { fetchObject, MAX_IDLE_RUNS, NO_PROGRESS, type PieceOptions } from './fetch-object';
import type { SyncParams } from './params';
import { SURVEY, type UpstreamSurvey } from './survey';
import { syncSource } from './sync-source';

/** After this many files in a row could not be asked for, the rest would only fail the same way. */
const MAX_UNREACHABLE = 8;
/** Beside the files that are downloading, so many more may be waiting for the store. On S3 each holds up to 8 MiB. */
const FILES_AT_THE_STORE = 12;

export interface DownloadFailure extends Pick<Download, 'kind' | 'id'> {
  href: string;
  message: string;
  missing: boolean;
}

/** What a batch came to. It is also the place that the step saves. */
export interface BatchOutcome {
  /** The indexes in the batch of the files that are done with, whether they were stored or failed. */
  settled: number[];
  /** The indexes of the files that a step's deadline cut off. They are fetched in pieces from then on. */
  interrupted: number[];
  failures: DownloadFailure[];
  /** The units that the signature rules refuse. */
  rejected: { id: string; reason: string }[];
  /** The reasons for which the signature rules refuse packages of the install tree. */
  rejectedInTree: string[];
  treeFiles: UnitFile[];
  /** How many runs in a row have stored nothing. */
  idleRuns: number;
  fetched: number;
  fetchedBytes: number;
}

export const outcomeName = (part: string): string => `downloaded/${part}`;

const emptyOutcome = (): BatchOutcome => ({
  settled: [],
  interrupted: [],
  failures: [],
  rejected: [],
  rejectedInTree: [],
  treeFiles: [],
  idleRuns: 0,
  fetched: 0,
  fetchedBytes: 0,
});

/** Fetches one batch. A failed file does not stop the others: `commit-sync` reports all failures together. */
export async function download(context: StepContext<SyncParams>): Promise<StepResult> {
  const { services, work, part, report, signal, cursor } = context;
  const [source, survey, batch, saved] = await Promise.all([
    syncSource(context),
    work.get<UpstreamSurvey>(SURVEY),
    work.get<Batch>(batchName(part)),
    cursor ? work.get<BatchOutcome>(outcomeName(part)) : undefined,
  ]);
  const outcome = { ...emptyOutcome(), ...saved };
  const bytesBefore = outcome.fetchedBytes;
  const settled = new Set(outcome.settled);
  const progressOf = batchProgress(report);
  const treeSizes = new Map(outcome.treeFiles.map(({ path, size }) => [path, size]));
  const checkSignature = hasSignaturePolicy(survey.settings) ? await signatureChecker(survey.settings) : undefined;
  const blobs = batch.items.flatMap(({ blob, heldSize }, place) =>
    blob && heldSize === undefined && !settled.has(place) ? [blobKey(blob)] : [],
  );
  // They were pinned when the batch was planned, so one that is found stays.
  const head = await services.store.headForMany(PREFIX.blobs, blobs);
  const upstream = await source.open(survey.mirrors);
  const fetcher = takingTurns(upstream, batch.parallel);
  let unreachable = 0;
  let hasStoredPiece = false;
  const pieces: PieceOptions = {
    // An import has to bring all its bytes itself, so it may not use the pieces that other tasks have left.
    ownFolder: context.params.import || batch.ownsPieces ? work.key('pieces/') : undefined,
    onPiece() {
      hasStoredPiece = true;
    },
  };
  const cutOff: number[] = [];

  async function settle(item: Download, place: number): Promise<void> {
    const progress = progressOf(item);
    if (settled.has(place)) return progress.settle(treeSizes.get(item.id));
    if (context.outOfTime()) return;
    try {
      const file = await ensureBlob(
        context,
        progress.watching(fetcher),
        head,
        item,
        outcome,
        outcome.interrupted.includes(place) && pieces,
      );
      unreachable = 0;
      const isInTree = item.kind === 'distribution';
      const isChecked = isInTree ? isTreePackage(file) && item.heldSize === undefined : item.kind !== 'metafile';
      const reason =
        isChecked && (await checkSignature?.(() => openObject(services.store, blobKey(file.blob)), item.label));
      if (isInTree) outcome.treeFiles.push(file);
      if (reason && isInTree) outcome.rejectedInTree.push(reason);
      else if (reason) outcome.rejected.push({ id: item.id, reason });
    } catch (error) {
      if (signal.reason instanceof OutOfTime) return void cutOff.push(place);
      if (signal.aborted || !(error instanceof PithError) || error instanceof MissingObject) throw error;
      const fromUpstream = error instanceof UpstreamError ? error : undefined;
      if (fromUpstream?.unreachable && !item.source.base && ++unreachable >= MAX_UNREACHABLE) throw error;
      outcome.failures.push({
        kind: item.kind,
        id: item.id,
        href: item.source.href,
        message: error.message,
        missing: Boolean(fromUpstream?.missing),
      });
    }
    outcome.settled.push(place);
    progress.settle();
  }

  try {
    await pMap(batch.items, settle, { concurrency: batch.parallel + FILES_AT_THE_STORE });
  } finally {
    await upstream.close();
  }
  const isIdle = cutOff.length > 0 && !hasStoredPiece && outcome.settled.length === settled.size;
  outcome.idleRuns = isIdle ? outcome.idleRuns + 1 : 0;
  outcome.interrupted = [...new Set([...outcome.interrupted, ...cutOff])];
  for (const [place, { kind, id, source }] of outcome.idleRuns >= MAX_IDLE_RUNS ? batch.items.entries() : []) {
    if (!cutOff.includes(place)) continue;
    const message = `${upstream.urlOf(source)}: ${NO_PROGRESS}`;
    outcome.failures.push({ kind, id, href: source.href, message, missing: false });
    outcome.settled.push(place);
  }
  await work.put(outcomeName(part), outcome);
  metric('BytesDownloaded', outcome.fetchedBytes - bytesBefore, 'Bytes');
  return outcome.settled.length < batch.items.length ? { next: 'again', cursor: 'saved' } : {};
}

async function readToEnd(body: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const _ of body);
}

async function ensureBlob(
  context: StepContext<SyncParams>,
  upstream: Fetcher,
  head: ObjectStore['head'],
  { id, blob, checksum, size, source, mustBring, madeAt, heldSize }: Download,
  outcome: BatchOutcome,
  pieces: PieceOptions | false,
): Promise<UnitFile> {
  const { store } = context.services;
  const key = blob ? blobKey(blob) : context.work.key(`unnamed/${sha256(id)}`);
  let stored = heldSize ?? (await head(key))?.size;
  if (madeAt && blob && checksum) {
    if (stored === undefined) await store.copy(madeAt, key);
    return { blob, checksum, path: id, size };
  }
  const isOtherSize = stored !== undefined && size !== undefined && stored !== size;
  // Either the stored file is damaged, and is fetched again, or the feed is wrong about it.
  if (isOtherSize && checksum && (await digestOf(await openObject(store, key), checksum.type)).value !== checksum.value)
    stored = undefined;
  if (stored === undefined || mustBring) {
    const wanted = { href: source.href, base: source.base, checksum, size };
    if (pieces) await fetchObject(store, upstream, wanted, key, true, pieces);
    else if (stored === undefined) await fetchObject(store, upstream, wanted, key);
    else await upstream.fetch(wanted, readToEnd);
    stored = size ?? (await store.head(key))?.size ?? 0;
    outcome.fetched++;
    outcome.fetchedBytes += stored;
  } else if (isOtherSize) {
    // dnf refuses a package whose size is not the published one.
    throw new PithError(`${upstream.urlOf(source)}: wrong size: expected ${size} bytes, got ${stored}`);
  }
  if (blob && checksum) return { blob, checksum, path: id, size: stored, source };
  const computed = await digestOf(await openObject(store, key), 'sha256');
  await pin(context, { keys: [blobKey(computed.value)] });
  if (!(await store.head(blobKey(computed.value)))) await store.copy(key, blobKey(computed.value));
  return { blob: computed.value, checksum: computed, path: id, size: stored, source };
}
