import pMap from 'p-map';
import { ContentMismatch, sha256 } from '../../checksum';
import { PithError } from '../../errors';
import { markOfRevision, missingPredecessor } from '../../formats/repodata/export-index';
import { parseRepomd, type RepomdRecord } from '../../formats/repodata/repomd';
import { verifyDetached } from '../../formats/signing/verify';
import type { FeedSettings, Repository } from '../../model/repositories/repository';
import { pin } from '../../model/tasks/pins';
import { OutOfTime, type StepContext, type StepResult } from '../../model/tasks/step';
import type { SyncResult } from '../../model/tasks/task';
import { isTags, metafileDraft, tagsDraft } from '../../model/units/types/metafile';
import { fileOf } from '../../model/units/types/package';
import { blobId, blobKey } from '../../platform/store/blobs';
import { isoTime } from '../../time';
import { type Located, type Upstream, UpstreamError, type Wanted } from '../upstream/upstream';
import { baseOf } from '../upstream/urls';
import { feedSettingsHash, feedUrl } from './feed';
import { fetchObject, MAX_IDLE_RUNS, NO_PROGRESS } from './fetch-object';
import { findTree, type OfferedTree } from './find-tree';
import { asIncrement, mayBeIncrement } from './increment';
import type { SyncParams } from './params';
import { isDerived, isSkippedRecord, listOf } from './record-types';
import { forgetRefusal, judgeUnsigned } from './repomd-signature';
import { isSkipped } from './select-packages';
import { listCopy, SURVEY, type UpstreamSurvey } from './survey';
import { syncSource } from './sync-source';
import { sourceIn } from './variant-files';

/** How often a sync starts over because the upstream changed under it. */
const MAX_RESTARTS = 3;
const MAX_SMALL_FILE_BYTES = 1 << 20;

/** Raise it when a sync takes more from an upstream than before, so that unchanged ones are read once more. */
const READER = 2;

/**
 * Reads the upstream's repomd.xml, once for the whole sync, and fetches the lists that it names. Ends the sync early if
 * nothing has changed.
 */
export async function readMetadata(context: StepContext<SyncParams>): Promise<StepResult> {
  const { params, work, report, signal, cursor } = context;
  report.phase('metadata');
  const { repository, isForeign, exported, removals, open } = await syncSource(context);
  if (isForeign && !params.import) report.result({ other_feed: true });
  const refusal = exported && !params.import?.force && missingPredecessor(exported, repository.head.mark);
  if (refusal) throw new PithError(refusal);
  let survey = cursor ? await work.find<UpstreamSurvey>(SURVEY) : undefined;
  const upstream = await open(survey?.mirrors);
  // The cursor counts the runs in a row that have stored nothing.
  let idleRuns = (Number(cursor) || 0) + 1;
  const onProgress = (): void => {
    idleRuns = 0;
  };
  try {
    if (!survey) {
      survey = await takeSurvey(context, repository, upstream, removals);
      if (!params.forceFull && isUnchanged(repository, survey)) {
        report.result({ ...NOTHING_NEW, version: repository.head.number });
        return { next: 'publish' };
      }
    }
    for (let restarts = 0; ; restarts++) {
      await work.put(SURVEY, survey);
      try {
        await fetchMetadata(context, upstream, survey, onProgress);
        break;
      } catch (error) {
        const mayHaveMoved = error instanceof UpstreamError ? !error.unreachable : error instanceof ContentMismatch;
        if (!mayHaveMoved || restarts === MAX_RESTARTS) throw error;
        const newer = await takeSurvey(context, repository, upstream, removals);
        if (newer.upstreamHash === survey.upstreamHash) throw error;
        survey = newer;
      }
    }
    const increment = survey.incrementRepomd && (await asIncrement(context, repository, upstream, survey));
    if (increment) await work.put(SURVEY, increment);
    const before = isForeign ? undefined : repository.lastSync?.upstreamTimestamp;
    if (before && survey.timestamp && survey.timestamp < before) {
      const [now, then] = [survey.timestamp, before].map((seconds) => isoTime(seconds * 1000));
      report.warn(`The upstream stepped back in time: its metadata is from ${now}, and at the last sync from ${then}`);
    }
    return {};
  } catch (error) {
    if (!(signal.reason instanceof OutOfTime && survey)) throw error;
    if (idleRuns < MAX_IDLE_RUNS) return { next: 'again', cursor: String(idleRuns) };
    throw new PithError(`${upstream.urlOf({ href: 'repodata/' })}: ${NO_PROGRESS}`);
  } finally {
    await upstream.close();
  }
}

const NOTHING_NEW: Omit<SyncResult, 'version'> = {
  unchanged: true,
  added_count: 0,
  removed_count: 0,
  updated_count: 0,
  downloaded_count: 0,
  downloaded_bytes: 0,
  rejected_count: 0,
  broken_count: 0,
};

function hashOf(repomd: Buffer | undefined, tree?: OfferedTree): string {
  // The treeinfo's URL and the warnings are left out of the hash, since they differ from mirror to mirror.
  const content = tree && { ...tree, treeinfo: tree.treeinfo?.text, warnings: [] };
  return sha256(JSON.stringify([READER, sha256(repomd ?? ''), content]));
}

function isUnchanged(
  { lastSync, head }: Repository,
  { upstreamHash, settingsHash }: Pick<UpstreamSurvey, 'upstreamHash' | 'settingsHash'>,
): boolean {
  return lastSync?.upstream === upstreamHash && lastSync.settings === settingsHash && lastSync.version === head.number;
}

async function takeSurvey(
  context: StepContext<SyncParams>,
  repository: Repository,
  upstream: Upstream,
  removals: FeedSettings | undefined,
): Promise<UpstreamSurvey> {
  const settings: FeedSettings = {
    ...repository.feed,
    ...removals,
    skipBroken: context.params.skipBroken ?? repository.feed.skipBroken,
  };
  const { repomd, url, mirrors, tree } = await locateContent(context, repository, upstream, settings);
  const { records, revision, tags } = repomd
    ? parseRepomd(repomd, url)
    : { records: [], revision: undefined, tags: undefined };
  // The feed is one of Pith's exports. The next export may replace its files, so they cannot be left for later.
  if (markOfRevision(revision)) settings.downloadPolicy = 'immediate';
  const survey: UpstreamSurvey = {
    settings,
    settingsHash: feedSettingsHash(repository),
    upstreamHash: hashOf(repomd, tree),
    timestamp: Math.max(0, ...records.map((record) => record.timestamp ?? 0)) || undefined,
    signed: false,
    revision,
    incrementRepomd:
      repomd && !context.params.import && mayBeIncrement(repomd, { records, revision }) ? sha256(repomd) : undefined,
    mirrors,
    lists: {},
    metafiles: tags && !isSkipped(settings, 'metafile') ? [tagsDraft(tags)] : [],
    tree,
  };
  for (const record of records.filter(({ type }) => !isSkippedRecord(settings, type))) {
    const list = listOf(record.type);
    if (list) survey.lists[list] ??= { ...record, url: upstream.urlOf(record) };
    else if (!isDerived(record.type)) survey.metafiles.push(metafileOf(repository, record));
  }
  if (!settings.trustedKeys || !repomd) return survey;
  const last = repository.lastSync;
  if (!context.params.forceFull && isUnchanged(repository, survey) && last?.refusedUnder === undefined)
    return { ...survey, signed: Boolean(last?.signed) };
  survey.signed = await checkRepomdSignature(upstream, repomd, url, settings.trustedKeys);
  if (!survey.signed) await judgeUnsigned(context, repository, survey, url);
  else if (!context.params.import && !context.params.override) await forgetRefusal(context, repository);
  return survey;
}

function metafileOf(repository: Repository, { type, href, base, checksum, size }: RepomdRecord) {
  const source = { repoId: repository.id, repoUid: repository.uid, href, base };
  return metafileDraft(type, href, { blob: blobId(checksum, feedUrl(repository)), checksum, size, source });
}

/** A DVD has an install tree at its root, and repodata only in its variants. */
async function locateContent(
  { params }: StepContext<SyncParams>,
  repository: Repository,
  upstream: Upstream,
  settings: FeedSettings,
): Promise<{ repomd?: Buffer; url: string; mirrors: string[]; tree?: OfferedTree }> {
  const find = async (treeinfoOnly = false) =>
    isSkipped(settings, 'distribution') ? undefined : findTree(upstream, settings, treeinfoOnly);
  let located: Located;
  try {
    located = await upstream.locate((bytes, from) => void parseRepomd(bytes, from));
  } catch (error) {
    if (!(error instanceof UpstreamError && error.missing)) throw error;
    const url = baseOf(new URL(feedUrl(repository)));
    const last = params.import ? undefined : repository.lastSync;
    // Repodata that was there last time is more likely being replaced than gone for good.
    const isSameFeed = last?.settings === feedSettingsHash(repository) || last?.mirrors.includes(url);
    const hadRepodata = isSameFeed && last?.upstreamTimestamp !== undefined;
    const tree = hadRepodata ? undefined : await find().catch(() => undefined);
    if (!tree || tree.hasRoot || (!tree.treeinfo && tree.variants.length === 0)) throw error;
    return { url, mirrors: [url], tree };
  }
  // Most feeds are plain repositories, and an unchanged one is spared the search for a medium's files.
  const asPlain = { upstreamHash: hashOf(located.repomd), settingsHash: feedSettingsHash(repository) };
  return { ...located, tree: await find(!params.forceFull && isUnchanged(repository, asPlain)) };
}

async function checkRepomdSignature(upstream: Upstream, repomd: Buffer, url: string, keys: string): Promise<boolean> {
  const signature = await upstream.fetchOptional('repodata/repomd.xml.asc', MAX_SMALL_FILE_BYTES);
  if (!signature) return false;
  await verifyDetached(repomd, signature, keys, url);
  return true;
}

async function fetchMetadata(
  context: StepContext<SyncParams>,
  upstream: Upstream,
  survey: UpstreamSurvey,
  onProgress: () => void,
): Promise<void> {
  const { services, params, work, cursor } = context;
  const wanted = new Map<string, Wanted>();
  // An import's metafiles are left to the `download` step, which checks that the import brings them itself.
  for (const { blob, source, ...file } of params.import
    ? []
    : survey.metafiles.filter((unit) => !isTags(unit)).map(fileOf)) {
    if (source) wanted.set(blobKey(blob), { ...source, ...file });
  }
  if (wanted.size > 0) await pin(context, { keys: [...wanted.keys()] });
  for (const record of Object.values(survey.lists)) wanted.set(work.key(listCopy(record)), record);
  async function bring([key, file]: [string, Wanted]): Promise<void> {
    if (await services.store.head(key)) return;
    await fetchObject(services.store, upstream, file, key, Boolean(cursor), { onPiece: onProgress });
    onProgress();
  }
  await pMap(wanted, bring, { concurrency: Math.min(survey.settings.maxDownloads ?? 6, 6) });
  const { tree } = survey;
  if (!tree) return;
  try {
    for (const variant of tree.variants) {
      for (const record of variant.repomd.records.filter(({ type }) => type === 'primary'))
        await bring([work.key(listCopy(record)), { ...record, base: undefined, ...sourceIn(variant, record) }]);
    }
  } catch (error) {
    if (!(error instanceof PithError) || context.signal.aborted) throw error;
    tree.error = error.message;
    await work.put(SURVEY, survey);
  }
}
