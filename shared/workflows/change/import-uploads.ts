import pMap from 'p-map';
import { groupBy, listSome } from '../../collections';
import { PithError } from '../../errors';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { labelOf, slotOf } from '../../model/units/describe';
import type { Unit } from '../../model/units/unit';
import { indexUnits } from '../../model/units/unit-index';
import { UnitWriter } from '../../model/units/unit-writer';
import { taskRepository } from '../../model/versions/commit';
import type { GuardParams } from '../../model/versions/losses';
import { loadUnits } from '../../model/versions/manifest';
import type { ImportItem, ReadItem } from '../uploads/read-upload';
import { addUnits } from './add-units';
import { nameUploads } from './name-uploads';
import { reportChange } from './outcome';
import { rejectedBySignature } from './signature-filter';
import { type Fault, isFault, storeNextItems } from './store-uploads';

export interface ImportUploadsParams extends GuardParams {
  items: ImportItem[];
  /** Leaves out a unit whose slot the repository has filled: for a package, one with the same NEVRA. */
  skipExisting?: boolean;
  publish?: boolean;
}

/** The step's saved place. */
interface Imported {
  /** How many items have been read. */
  done: number;
  /** A list for each item. */
  units: Unit[][];
  faults: string[];
}

const IMPORTED = 'imported';

/** All items make one version, or if any is unreadable, nothing changes. The uploads stay until they are deleted. */
export async function importUploads(context: StepContext<ImportUploadsParams>): Promise<StepResult> {
  const { services, task, params, work, cursor, report } = context;
  const repository = await taskRepository(context);
  const imported: Imported = cursor ? await work.get(IMPORTED) : { done: 0, units: [], faults: [] };
  const writer = new UnitWriter(services.store, task.id);
  const saveAndReturn = async (): Promise<StepResult> => {
    await work.put(IMPORTED, imported);
    return { next: 'again', cursor: 'saved' };
  };
  for (let isFirst = true; imported.done < params.items.length; isFirst = false) {
    const round = { done: imported.done, isFirst, onlyRead: imported.faults.length > 0 };
    const outcomes = await storeNextItems(context, params.items, round);
    await takeIn(context, outcomes, writer, imported);
    report.count({ files_total: params.items.length, files_done: imported.done });
    if (outcomes.length === 0 || context.outOfTime()) {
      await writer.flush();
      return saveAndReturn();
    }
  }
  await writer.flush();
  if (imported.faults.length > 0)
    throw new PithError(`Nothing was imported:\n  ${listSome(imported.faults, 20, '\n  ')}`);

  // Of two items that stand for the same thing, such as one NEVRA, the later stays. Repeats within one file all stay.
  const bySlot = new Map(imported.units.flatMap((units) => [...groupBy(units, slotOf)]));
  warnOfOutdone(context, imported.units.flat(), new Set([...bySlot.values()].flat().map(({ id }) => id)));
  if (params.skipExisting) {
    const names = imported.units.flat().map(({ name }) => name);
    const skipped = (await loadUnits(services.store, repository.head, { names })).filter((unit) =>
      bySlot.delete(slotOf(unit)),
    );
    report.result({ skipped_count: skipped.length });
  }
  const offered = [...bySlot.values()].flat();
  const rejected = await rejectedBySignature(context, repository, offered);
  if (!rejected) return saveAndReturn();
  const units = offered.filter(({ id }) => !rejected.has(id));
  if (rejected.size > 0 && units.length === 0) {
    throw new PithError(
      `${rejected.size} packages failed signature filter and were not imported.\n  ${listSome([...rejected.values()], 20, '\n  ')}`,
    );
  }
  await reportChange(context, units, { rejected: [...rejected.values()] });
  const staying = new Set(units);
  const taken = params.items
    .map((item, place) => ({ item, units: imported.units[place] ?? [] }))
    .filter((one) => one.units.some((unit) => staying.has(unit)));
  await addUnits(context, repository, units, await nameUploads(services, taken));
  return {};
}

function warnOfOutdone({ report }: StepContext, all: readonly Unit[], stayingIds: ReadonlySet<string>): void {
  const labels = new Set(all.filter(({ id }) => !stayingIds.has(id)).map(labelOf));
  if (labels.size > 0)
    report.warn(
      `Several of the files have these, with different content, and only the last one's was taken: ${listSome([...labels])}`,
    );
}

/** Notes the faults of a round's items. While there are none at all, it makes their units. */
async function takeIn(
  { services, report }: StepContext,
  outcomes: readonly (ReadItem | Fault)[],
  writer: UnitWriter,
  imported: Imported,
): Promise<void> {
  imported.done += outcomes.length;
  imported.faults.push(...outcomes.filter(isFault).map(({ fault }) => fault));
  if (imported.faults.length > 0) return;
  const items = outcomes.filter((outcome): outcome is ReadItem => !isFault(outcome));
  for (const warning of items.flatMap(({ warnings = [] }) => warnings)) report.warn(warning);
  await indexUnits(
    services.table,
    items.flatMap(({ drafts }) => drafts),
  );
  for (const { drafts } of items)
    imported.units.push(await pMap(drafts, (draft) => writer.add(draft), { concurrency: 1 }));
}
