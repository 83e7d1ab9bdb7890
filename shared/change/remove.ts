import { nevra } from '../rpm/version';
import { readModuleIndex } from '../search/module-index';
import { searchUnits, type UnitCriteria } from '../search/search-units';
import type { StepContext, StepResult } from '../tasks/step';
import { nevraOf, PACKAGE_TYPES } from '../units/types/package';
import { commitEdit, taskRepository } from '../versions/commit';
import { loadUnits } from '../versions/manifest';
import { reportChange } from './outcome';

export interface RemoveParams {
  criteria: UnitCriteria;
  dryRun?: boolean;
  publish?: boolean;
}

/** Nothing cascades, except that a module takes the packages that no other module names: dnf would refuse them. */
export async function remove(context: StepContext<RemoveParams>): Promise<StepResult> {
  const { store } = context.services;
  const { criteria, dryRun } = context.params;
  const repository = await taskRepository(context);
  const { id: repoId, head } = repository;
  const leaving = new Map(
    (await searchUnits({ store, repoId, manifest: head.manifest }, criteria)).map((unit) => [unit.id, unit]),
  );
  if ([...leaving.values()].some(({ type }) => type === 'module')) {
    const { byArtifact } = await readModuleIndex(store, head);
    for (const unit of await loadUnits(store, head, { types: PACKAGE_TYPES })) {
      if (byArtifact.get(nevra(nevraOf(unit)))?.every(({ id }) => leaving.has(id))) leaving.set(unit.id, unit);
    }
  }
  await reportChange(context, [...leaving.values()], { dryRun });
  if (dryRun) return { next: 'finish' };
  await commitEdit(context, repository, { put: [], remove: [...leaving.values()] });
  return {};
}
