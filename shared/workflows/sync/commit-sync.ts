import { listSome } from '../../collections';
import { PithError } from '../../errors';
import { type ExportedRepository, type ExportMark, markOfRevision } from '../../formats/repodata/export-index';
import { emptyEntry, type PackageList } from '../../formats/repodata/package-lists';
import type { Repository, VersionSource } from '../../model/repositories/repository';
import type { StepContext, StepResult } from '../../model/tasks/step';
import type { SyncResult } from '../../model/tasks/task';
import { labelOf, slotOf } from '../../model/units/describe';
import { readSpan } from '../../model/units/packs';
import { isTags } from '../../model/units/types/metafile';
import { isPackage } from '../../model/units/types/package';
import type { Unit, UnitDraft } from '../../model/units/unit';
import { UnitWriter } from '../../model/units/unit-writer';
import { commitEdit, hasCommitted } from '../../model/versions/commit';
import { loadUnits } from '../../model/versions/manifest';
import { isoTime } from '../../time';
import { nameImages } from '../export/name-images';
import { parseUrl, shown } from '../upstream/urls';
import { type AssembledTree, assembleTree } from './assemble-tree';
import { type BatchOutcome, type DownloadFailure, outcomeName } from './download';
import { afterForeignSync, afterImport, afterSync } from './last-sync';
import type { SyncParams } from './params';
import { INCOMING, PLAN, type SyncPlan } from './plan';
import { isSkipped, tooOld } from './select-packages';
import { fetchSpares, type Round } from './spare-builds';
import type { StagedDocuments } from './stage-documents';
import { type StagedList, stagedName } from './stage-packages';
import { SURVEY, type UpstreamSurvey } from './survey';
import { type SyncSource, syncSource } from './sync-source';

const FAILURES_SHOWN = 20;
const LISTS: PackageList[] = ['primary', 'filelists', 'other'];

/** Gathers what the parts fetched and staged into the repository's next version. */
export async function commitSync(context: StepContext<SyncParams>): Promise<StepResult> {
  const { services, params, work, report } = context;
  const source = await syncSource(context);
  const { repository } = source;
  if (hasCommitted(context, repository)) return {};
  report.phase('commit');
  const [survey, plan] = await Promise.all([work.get<UpstreamSurvey>(SURVEY), work.get<SyncPlan>(PLAN)]);
  const { settings } = survey;
  const exported = source.exported ?? survey.increment?.exported;
  const outcomes = await Promise.all(plan.downloadParts.map((part) => work.get<BatchOutcome>(outcomeName(part))));

  const held = await loadUnits(services.store, repository.head);
  const heldIds = new Set(held.map((unit) => unit.id));

  const broken: DownloadFailure[] = [];
  const rejected: BatchOutcome['rejected'] = [];
  const stillOffered = new Set(plan.present);
  const unusable: string[] = [];
  let packages: Unit[] = [];
  /** Gives the ids of the units that were not obtained. */
  async function takeIn(batches: BatchOutcome[], round: Pick<Round, 'name' | 'lists'>): Promise<string[]> {
    for (const outcome of batches) {
      for (const failure of outcome.failures) if (failure.kind !== 'distribution') broken.push(failure);
      for (const rejection of outcome.rejected) rejected.push(rejection);
    }
    if (broken.length > 0 && params.import)
      throw new PithError(
        `${broken.length} files are missing or damaged, so nothing was imported:${listFailures(broken)}`,
      );
    if (broken.length > 0 && !settings.skipBroken) throw await downloadsFailed(source, survey, broken);
    const failed = new Set([...broken, ...rejected].map(({ id }) => id));
    const assembled = await assemblePackages(context, round, failed, (draft, reason) => {
      failed.add(draft.id);
      unusable.push(`Left out ${labelOf(draft)}: ${reason}`);
    });
    packages = packages.concat(assembled);
    return [...failed];
  }
  const failed = await takeIn(outcomes, { name: '', lists: LISTS.filter((list) => plan.stageParts.includes(list)) });
  const hasSpares = await fetchSpares(context, survey, plan, heldIds, failed, (round) => {
    outcomes.push(round.outcome);
    for (const id of round.present) stillOffered.add(id);
    return takeIn([round.outcome], round);
  });
  if (!hasSpares) return { next: 'again', cursor: 'spares' };
  for (const { message } of broken) report.warn(`Skipped: ${message}`);
  for (const { reason } of rejected) report.warn(`Rejected ${reason}`);
  for (const warning of unusable) report.warn(warning);
  const rejectedIds = new Set(rejected.map(({ id }) => id));
  const brokenIds = new Set(broken.map(({ id }) => id));

  const documents = plan.stageParts.includes('documents')
    ? await work.get<StagedDocuments>(stagedName('documents'))
    : undefined;
  const removeMissing = Boolean(settings.removeMissing) || isWholeOf(repository, exported);
  warnIfOvertaken(context, repository, exported);
  const heldTree = held.find(({ type }) => type === 'distribution');
  const tree: AssembledTree = plan.tree
    ? await assembleTree(context, plan.tree, outcomes, heldTree, {
        isExport: exported !== undefined,
        removeMissing,
        hasRepodata: Boolean(survey.lists.primary),
      })
    : { error: plan.treeError };
  const offered = [...packages, ...(documents?.incoming ?? []), ...(tree.unit ? [tree.unit] : [])];
  const added = isoTime();
  const incoming = offered.filter((unit) => !heldIds.has(unit.id));
  for (const unit of incoming) unit.added = added;
  if (source.isForeign)
    for (const unit of incoming) unit.files = unit.files.map((file) => ({ ...file, source: undefined }));
  if ((params.import || survey.increment) && tree.error)
    throw new PithError(`The install tree is damaged, so the repository is unchanged: ${tree.error}`);
  if (!survey.lists.primary && tree.error)
    throw new PithError(`The feed's install tree could not be mirrored, so the repository is unchanged: ${tree.error}`);

  const present = new Set([...stillOffered, ...(documents?.present ?? []), ...offered.map((unit) => unit.id)]);
  const takenSlots = new Set([...incoming, ...held.filter((unit) => present.has(unit.id))].map(slotOf));
  const emptiedSlots = new Set(exported?.removed);
  const mayBeMissing = (unit: Unit): boolean =>
    !isSkipped(settings, unit.type) && !(unit.type === 'distribution' && tree.error);
  // Tags come from repomd.xml, so a sync drops the old ones even without --remove-missing.
  const goesIfMissing = (unit: Unit): boolean =>
    removeMissing || emptiedSlots.has(slotOf(unit)) || (isTags(unit) && !params.import && !survey.increment);
  const leaves = (unit: Unit): boolean =>
    rejectedIds.has(unit.id) ||
    (!present.has(unit.id) && (takenSlots.has(slotOf(unit)) || (goesIfMissing(unit) && mayBeMissing(unit))));
  const leaving = new Set(held.filter(leaves));
  if (settings.retainOldCount !== undefined) {
    const obtained = [...held, ...incoming].filter(
      (unit) => isPackage(unit) && !leaving.has(unit) && !brokenIds.has(unit.id) && !isSkipped(settings, unit.type),
    );
    for (const unit of tooOld(obtained, settings.retainOldCount, new Set(plan.modular))) leaving.add(unit);
  }
  const put = incoming.filter((unit) => !leaving.has(unit));
  const remove = held.filter((unit) => leaving.has(unit));
  if (exported && params.import?.keepsContent)
    refuseRemovals(remove.filter((unit) => !takenSlots.has(slotOf(unit)) && !isTags(unit)));
  const freedSlots = new Set(remove.map(slotOf));
  const updated = put.filter((unit) => freedSlots.delete(slotOf(unit))).length;
  const newFiles = new Map((source.isForeign ? [] : plan.moved).map(({ id, files }) => [id, files]));
  const moved = held.flatMap((unit) => {
    const files = newFiles.get(unit.id);
    return files && !leaving.has(unit) ? [{ ...unit, files }] : [];
  });

  const result: Omit<SyncResult, 'version'> = {
    unchanged: false,
    added_count: put.length - updated,
    removed_count: remove.length - updated,
    updated_count: updated,
    downloaded_count: outcomes.reduce((sum, { fetched }) => sum + fetched, 0),
    downloaded_bytes: outcomes.reduce((sum, { fetchedBytes }) => sum + fetchedBytes, 0),
    rejected_count: rejected.length,
    broken_count: broken.length,
    left_out_count: broken.length + unusable.length + (tree.error || tree.isIncomplete ? 1 : 0) || undefined,
    distribution_error: tree.error,
  };
  report.result(result);
  const isWhole = broken.length === 0 && !tree.error && !tree.isIncomplete;
  const record = params.import ? afterImport : source.isForeign ? afterForeignSync : afterSync;
  await commitEdit(
    context,
    repository,
    { put: [...put, ...moved], remove },
    {
      // An incremental export that was not taken in whole must not count as applied, or the next one would be accepted.
      marking: {
        mark: survey.increment && !isWhole ? repository.head.mark : markAfter(repository, exported, survey),
      },
      source: params.import ? importedFrom(exported) : { text: shown(parseUrl(settings.feed ?? '')) },
      alongside: ({ number: version }) => ({
        lastSync: record(repository.lastSync, survey, {
          version,
          finished: added,
          isWhole,
        }),
      }),
    },
  );
  return {};
}

function importedFrom(exported?: ExportedRepository): VersionSource {
  if (!exported) return { text: 'an import' };
  const { id, source: uid, kind, version } = exported;
  // An export by dates holds only a part of its version.
  return { text: 'an import of', repositories: [{ id, uid, version: kind === 'dates' ? undefined : version }] };
}

function refuseRemovals(units: readonly Unit[]): void {
  if (units.length === 0) return;
  throw new PithError(
    `Nothing was imported, since a publisher may not delete, and this export would remove ${listSome(units.map(labelOf).sort())}. That takes an admin`,
  );
}

const listFailures = (broken: DownloadFailure[]): string =>
  `\n  ${listSome(broken.map(({ message }) => message).sort(), FAILURES_SHOWN, '\n  ')}`;

async function downloadsFailed(
  source: SyncSource,
  survey: UpstreamSurvey,
  broken: DownloadFailure[],
): Promise<PithError> {
  const missing = broken.filter((failure) => failure.missing).map(({ href }) => href);
  const upstream = await source.open(survey.mirrors);
  const images = missing.length > 0 ? await nameImages(upstream, missing) : '';
  await upstream.close();
  return new PithError(
    `${broken.length} of the packages could not be downloaded, so the repository is unchanged. ` +
      `The others are kept for the next sync; --skip-broken goes on without these:${listFailures(broken)}${images}`,
  );
}

/** An increment since version 0 lists no removals, but it is all that the source has, like a full export. */
function isWholeOf({ head }: Repository, exported: ExportedRepository | undefined): boolean {
  return exported?.kind === 'full' || (exported?.sinceVersion === 0 && head.mark?.source === exported.source);
}

function warnIfOvertaken({ report }: StepContext, { head }: Repository, exported?: ExportedRepository): void {
  const reached = head.mark?.source === exported?.source ? head.mark?.until : undefined;
  if (exported?.kind !== 'dates' || !exported.until || !reached || exported.until >= reached) return;
  report.warn(
    `This export ends at ${exported.until}, but the imports so far reach ${reached}. It may bring back what was removed since`,
  );
}

function markAfter(
  { head }: Repository,
  exported: ExportedRepository | undefined,
  { revision }: UpstreamSurvey,
): ExportMark | undefined {
  if (!exported) return markOfRevision(revision) ?? head.mark;
  const { source, kind, version, until } = exported;
  const held = head.mark?.source === source ? head.mark : undefined;
  if (kind !== 'dates') return { source, version, until };
  return { source, version: held?.version, until: [until, held?.until].filter(Boolean).sort().at(-1) };
}

/** Joins each incoming unit with its staged text. A package that filelists or other lacks gets an empty entry there. */
async function assemblePackages(
  context: StepContext,
  round: Pick<Round, 'name' | 'lists'>,
  leftOut: ReadonlySet<string>,
  onUnusable: (draft: UnitDraft, reason: string) => void,
): Promise<Unit[]> {
  const { services, task, work } = context;
  const [drafts, ...staged] = await Promise.all([
    work.get<UnitDraft[]>(INCOMING + round.name),
    ...LISTS.map((list) =>
      round.lists.includes(list) ? work.get<StagedList>(stagedName(list + round.name)) : undefined,
    ),
  ]);
  const unusable = new Map(staged.flatMap((list) => list?.rejected ?? []));
  const writer = new UnitWriter(services.store, task.id);
  const units: Unit[] = [];
  for (const [place, draft] of drafts.entries()) {
    const reason = unusable.get(place);
    if (reason) onUnusable(draft, reason);
    if (reason || leftOut.has(draft.id)) continue;
    const unit: Unit = { ...draft, added: '', text: {} };
    units.push(unit);
    if (!isPackage(unit)) continue;
    for (const [index, list] of LISTS.entries()) unit.text[list] = staged[index]?.spans[place] ?? undefined;
    if (!unit.text.primary) throw new PithError(`The upstream's primary has no entry for ${labelOf(unit)}`);
    const lacking = (['filelists', 'other'] as const).filter((list) => !unit.text[list]);
    if (lacking.length === 0) continue;
    const primary = await readSpan(services.store, unit.text.primary);
    await writer.addText(unit, Object.fromEntries(lacking.map((list) => [list, emptyEntry(list, primary)])));
  }
  await writer.flush();
  return units;
}
