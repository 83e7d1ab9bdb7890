import pMap from 'p-map';
import type { Unmet } from '../../formats/solve/unmet';
import type { Holder } from '../../model/search/documents';
import { readModuleIndex } from '../../model/search/module-index';
import { searchUnits, type UnitCriteria } from '../../model/search/search-units';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { isPackage } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import { taskRepository } from '../../model/versions/commit';
import type { GuardParams } from '../../model/versions/losses';
import { loadUnits } from '../../model/versions/manifest';
import { fromVersions } from '../../model/versions/origin';
import { pinVersion } from '../../model/versions/pin-version';
import { addUnits } from './add-units';
import { withDependencies } from './copy-dependencies';
import { Selection } from './copy-selection';
import { CopySources } from './copy-sources';
import { nothingMatched, reportChange } from './outcome';
import { rejectedBySignature } from './signature-filter';

export interface CopyParams extends GuardParams {
  fromRepoId: string;
  criteria: UnitCriteria;
  recursive?: boolean;
  /** Recursive, but without what the destination already satisfies. */
  conservative?: boolean;
  /** Whether a recursive copy follows Recommends and Supplements, as dnf does. True by default. */
  weakDependencies?: boolean;
  /** Further repositories that children and dependencies may come from. */
  solveFrom?: string[];
  /** Leaves out unsigned packages, even if the destination would take them. */
  requireSignature?: boolean;
  /** Fails the task if the criteria match nothing. */
  failOnEmpty?: boolean;
  publish?: boolean;
}

export async function copy(context: StepContext<CopyParams>): Promise<StepResult> {
  const { services, params } = context;
  const { store } = services;
  const { fromRepoId, criteria, solveFrom = [], conservative = false, dryRun } = params;
  const recursive = Boolean(params.recursive) || conservative;
  const destination = await taskRepository(context);
  const pinned = await pMap(new Set([fromRepoId, ...solveFrom]), (id) => pinVersion(context, id), { concurrency: 1 });
  const versions = pinned.map(({ version }) => version);
  const matches = await findMatches({ store, repoId: fromRepoId, manifest: versions[0]?.manifest }, criteria);
  if (params.failOnEmpty && matches.packageIds.size + matches.others.length === 0) throw nothingMatched(fromRepoId);

  const sources = await CopySources.read(store, versions);
  const heldModules = await readModuleIndex(store, destination.head);
  const selection = new Selection(store, sources, recursive);
  await selection.request([...sources.packages.filter(({ id }) => matches.packageIds.has(id)), ...matches.others]);
  let unmet: Unmet[];
  if (recursive && selection.list().some((unit) => isPackage(unit) || unit.type === 'module')) {
    const closure = await withDependencies(store, sources, {
      requested: selection.list(),
      updates: selection.updates,
      destination: await loadUnits(store, destination.head, { types: ['rpm'] }, sources.packages),
      heldModules,
      conservative,
      weak: params.weakDependencies ?? true,
    });
    unmet = closure.unmet;
    await selection.add(closure.units);
  } else {
    unmet = selection.modulesLacking(heldModules);
  }
  const warnings = selection.addCompanions(heldModules).concat(await selection.hiddenIn(destination.head, heldModules));
  for (const warning of warnings) context.report.warn(warning);

  const feed = params.requireSignature ? { ...destination.feed, requireSignature: true } : destination.feed;
  const rejected = await rejectedBySignature(context, { ...destination, feed }, selection.list());
  if (!rejected) return { next: 'again', cursor: 'signatures' };
  const units = selection.list().filter(({ id }) => !rejected.has(id));
  await reportChange(context, units, { dryRun, unmet, missing: selection.missing, rejected: [...rejected.values()] });
  await addUnits(context, destination, units, fromVersions(pinned));
  return {};
}

/**
 * Finds the units that match the criteria. Of packages it keeps only the ids, since `CopySources` loads them all next,
 * and two copies may not fit in memory.
 */
async function findMatches(
  holder: Holder,
  criteria: UnitCriteria,
): Promise<{ packageIds: Set<string>; others: Unit[] }> {
  const units = await searchUnits(holder, criteria);
  return {
    packageIds: new Set(units.filter(isPackage).map(({ id }) => id)),
    others: units.filter((unit) => !isPackage(unit)),
  };
}
