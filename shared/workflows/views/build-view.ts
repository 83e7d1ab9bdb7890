import { isDeepStrictEqual } from 'node:util';
import { listSome } from '../../collections';
import type { LastSync, Repository, View } from '../../model/repositories/repository';
import { exposureWarnings, isMoving } from '../../model/repositories/view';
import { holdToPreview, type PreviewParams } from '../../model/tasks/preview-id';
import type { StepContext, StepResult } from '../../model/tasks/step';
import type { SyncResult, ViewResult } from '../../model/tasks/task';
import { slotOf } from '../../model/units/describe';
import type { Unit } from '../../model/units/unit';
import { commitEdit, hasCommitted, taskRepository } from '../../model/versions/commit';
import type { GuardParams } from '../../model/versions/losses';
import { loadUnits } from '../../model/versions/manifest';
import { fromVersions } from '../../model/versions/origin';
import { hashOf, settingsHashOf } from '../../model/views/inputs';
import { pinSources, requireView, type Source } from '../../model/views/sources';
import { isoTime } from '../../time';
import { reportChange } from '../change/outcome';
import { withRenewedSources } from '../change/renewed-sources';
import { rejectedBySignature } from '../change/signature-filter';
import { Choice } from './choice';
import { unite } from './unite';
import { warningsOf } from './warnings';

export interface ViewParams extends GuardParams, PreviewParams {
  forceFull?: boolean;
  /** Only with `dryRun`: what to build by, in place of the stored rules. */
  preview?: View;
}

const NO_CHANGE = { added_count: 0, removed_count: 0, updated_count: 0, rejected_count: 0 };
const NO_DOWNLOADS = { downloaded_count: 0, downloaded_bytes: 0, broken_count: 0 };

/** What a build depends on, besides the time. */
function inputsOf(repository: Repository, sources: readonly Source[]): Pick<LastSync, 'settings' | 'upstream'> {
  return {
    settings: settingsHashOf(repository),
    upstream: hashOf(sources.map(({ version }) => version.manifest)),
  };
}

function isUpToDate({ lastSync: last, head }: Repository, inputs: ReturnType<typeof inputsOf>): boolean {
  const isSame =
    last?.settings === inputs.settings && last.upstream === inputs.upstream && last.version === head.number;
  return isSame && !(last.build?.nextOfAge && Date.parse(last.build.nextOfAge) <= Date.now());
}

/** Takes out what the signature rules refuse, and chooses once more without that. Undefined when time ran out. */
async function chooseSigned(
  context: StepContext,
  repository: Repository,
  first: Choice,
  passed: ReadonlyMap<string, Unit>,
): Promise<{ choice: Choice; rejected: Map<string, string> } | undefined> {
  const check = (units: readonly Unit[]) =>
    rejectedBySignature(
      context,
      repository,
      units.filter(({ id }) => !passed.has(id)),
    );
  const rejected = await check(first.units);
  if (!rejected?.size) return rejected && { choice: first, rejected };
  const seen = new Set(first.units);
  const choice = await first.without(context.services.store, rejected);
  const more = await check(choice.units.filter((unit) => !seen.has(unit)));
  return more && { choice, rejected: new Map([...rejected, ...more]) };
}

/** Makes a view hold what its rules choose from its sources. No package's bytes are moved. */
export async function buildView(context: StepContext<ViewParams>): Promise<StepResult> {
  const { services, params, report } = context;
  const stored = await taskRepository(context);
  if (hasCommitted(context, stored)) return {};
  const repository = params.dryRun && params.preview ? { ...stored, view: params.preview } : stored;
  // Said at once, so that a dry run that fails is not taken for a failed build.
  if (params.dryRun) report.result({ dry_run: true });
  report.phase('metadata');
  const { rules } = requireView(repository);
  const sources = await pinSources(context, repository);
  const inputs = inputsOf(repository, sources);
  const versions = Object.fromEntries(
    sources.filter(isMoving).map(({ repository: { uid }, version }) => [uid, version.number]),
  );
  const commit = (edit: Parameters<typeof commitEdit>[2], nextOfAge: string | undefined, isWhole = true) =>
    commitEdit(context, repository, edit, {
      marking: { mark: undefined },
      source: fromVersions(sources),
      alongside: ({ number }) => ({
        lastSync: {
          ...inputs,
          ...(!isWhole && { upstream: undefined }),
          version: number,
          finished: isoTime(),
          mirrors: [],
          build: { versions, nextOfAge },
        },
      }),
    });
  const exposed = exposureWarnings(
    repository,
    sources.map((source) => source.repository),
  );

  if (isUpToDate(repository, inputs) && !params.forceFull && !params.dryRun) {
    for (const warning of exposed) report.warn(warning);
    report.result({ unchanged: true, ...NO_CHANGE, ...NO_DOWNLOADS } satisfies Omit<SyncResult, 'version'>);
    await commit({ put: [], remove: [] }, repository.lastSync?.build?.nextOfAge);
    return {};
  }

  const held = new Map((await loadUnits(services.store, repository.head)).map((unit) => [unit.id, unit]));
  // What the view holds has passed the signature rules, unless those have changed.
  const passed = repository.lastSync?.settings === inputs.settings ? held : new Map();
  const checked = await chooseSigned(
    context,
    repository,
    await Choice.of(services.store, sources, rules, Date.now()),
    passed,
  );
  if (!checked) return { next: 'again', cursor: 'signatures' };
  const { choice, rejected } = checked;
  report.phase('commit');
  const signed = choice.units.filter(({ id }) => !rejected.has(id));
  // With `min_age` the same inputs choose more as time passes.
  holdToPreview(context, [repository.uid, repository.head.number, inputs, signed.map(({ id }) => id).sort()]);
  const wanted = new Map((await unite(context, choice.judgement.offer, signed, held)).map((unit) => [unit.id, unit]));
  const added = isoTime();
  const put = [...wanted.values()].filter(({ id }) => !held.has(id)).map((unit) => ({ ...unit, added }));
  const remove = [...held.values()].filter(({ id }) => !wanted.has(id));
  const hasMoved = ({ id, files }: Unit): boolean =>
    held.has(id) && !isDeepStrictEqual(files[0]?.source, held.get(id)?.files[0]?.source);
  const renewed = await withRenewedSources(services.store, repository.head, [...wanted.values()].filter(hasMoved));

  for (const warning of [...exposed, ...warningsOf(choice, sources, { put, remove })]) report.warn(warning);
  const nextOfAge = await reportBuild(context, choice, { put, remove }, [...rejected.values()]);
  // A package that was rejected only because it had not been downloaded may pass next time.
  await commit({ put: [...put, ...renewed], remove }, nextOfAge, rejected.size === 0);
  return {};
}

/** Gives the time at which the next build comes of age. */
async function reportBuild(
  context: StepContext<ViewParams>,
  choice: Choice,
  { put, remove }: { put: Unit[]; remove: Unit[] },
  rejected: string[],
): Promise<string | undefined> {
  const { report, params } = context;
  const { judgement, needs } = choice;
  const [letIn, { unmet }] = [choice.letIn(), needs];
  if (letIn.length > 0)
    report.warn(`Let in against a rule, since others need them: ${listSome(letIn.map((entry) => entry.package))}`);
  const barred = [...new Set(unmet.flatMap(({ excluded = [] }) => excluded))];
  if (barred.length > 0) report.warn(`Dependencies stay unmet, since the rules exclude ${listSome(barred)}`);
  await reportChange(context, put, { dryRun: params.dryRun, removed: remove, unmet, let_in: letIn, rejected });
  const freedSlots = new Set(remove.map(slotOf));
  const updated = put.filter((unit) => freedSlots.delete(slotOf(unit))).length;
  const isYoung = (unit: Unit): boolean => judgement.objections.get(unit.id)?.rule === 'min_age' && !choice.isIn(unit);
  const result: Omit<SyncResult, 'version'> & ViewResult = {
    ...NO_DOWNLOADS,
    unchanged: false,
    added_count: put.length - updated,
    removed_count: remove.length - updated,
    updated_count: updated,
    rejected_count: rejected.length,
    let_in_count: letIn.length,
    too_young_count: judgement.offer.packages.filter(isYoung).length,
    next_of_age: judgement.nextOfAge === undefined ? undefined : isoTime(judgement.nextOfAge),
  };
  report.result(result);
  return result.next_of_age;
}
