import { groupBy, listSome } from '../../collections';
import { mergeErrata } from '../../formats/repodata/merge-errata';
import type { Repository, VersionSource } from '../../model/repositories/repository';
import { pin } from '../../model/tasks/pins';
import type { StepContext } from '../../model/tasks/step';
import { slotOf } from '../../model/units/describe';
import { readSpan } from '../../model/units/packs';
import { compsMembers } from '../../model/units/types/comps';
import { hasTreeinfo } from '../../model/units/types/distribution';
import { erratumDraft } from '../../model/units/types/erratum';
import type { ListName, Unit } from '../../model/units/unit';
import { indexUnits } from '../../model/units/unit-index';
import { UnitWriter } from '../../model/units/unit-writer';
import { commitEdit } from '../../model/versions/commit';
import type { GuardParams } from '../../model/versions/losses';
import { loadUnits } from '../../model/versions/manifest';
import { pinVersion } from '../../model/versions/pin-version';
import type { ObjectStore } from '../../platform/store/object-store';
import { isoTime } from '../../time';
import { pairEditions } from './erratum-editions';
import { withWhatIsHeld } from './merge-companions';
import { withRenewedSources } from './renewed-sources';

/** The context of a copy, which has `fromRepoId`, or of an upload, which has none. */
type Context = StepContext<GuardParams & { fromRepoId?: string }>;

/** Commits a version with these units added. Each replaces what held its slot, but errata with one id are merged. */
export async function addUnits(
  context: Context,
  repository: Repository,
  units: readonly Unit[],
  source: VersionSource,
): Promise<void> {
  const { services, report } = context;
  const selection = { types: [...new Set(units.map(({ type }) => type))], names: units.map(({ name }) => name) };
  const held = groupBy(await loadUnits(services.store, repository.head, selection, units), slotOf);
  const merger = new ErrataMerger(context, repository);
  const isCopy = context.params.fromRepoId !== undefined;
  const added = isoTime();
  const put: Unit[] = [];
  const remove: Unit[] = [];
  for (const [slot, offered] of groupBy(units, slotOf)) {
    const rivals = held.get(slot) ?? [];
    if (rivals[0]?.type === 'distribution' && rivals.some(hasTreeinfo) && !offered.some(hasTreeinfo)) {
      report.warn(`[${repository.id}] keeps its install tree, so the files of the source's medium were not copied`);
      continue;
    }
    const [[rival], [offer, ...others]] = [rivals, offered];
    let winners = offered;
    if (rival?.type === 'erratum') winners = await merger.merge(rivals, offered);
    else if (rival && offer && isCopy) winners = [await withWhatIsHeld(context, rival, offer), ...others];
    const losers = rivals.filter(({ id }) => !winners.some((unit) => unit.id === id));
    if (losers[0]?.text.group) await warnOfDroppedMembers(context, repository, losers, winners);
    remove.push(...losers);
    // A united erratum's text is filled in when the writer is flushed, so its `text` is shared rather than copied.
    put.push(...winners.filter(({ id }) => !rivals.some((unit) => unit.id === id)).map((unit) => ({ ...unit, added })));
  }
  await merger.flush();
  report.result({ added_count: put.length, removed_count: remove.length });
  const putIds = new Set(put.map(({ id }) => id));
  const renewed = await withRenewedSources(
    services.store,
    repository.head,
    units.filter(({ id }) => !putIds.has(id)),
  );
  await commitEdit(context, repository, { put: put.concat(renewed), remove }, { source });
}

async function textOf(store: ObjectStore, unit: Unit, list: ListName): Promise<string> {
  const span = unit.text[list];
  return span ? String(await readSpan(store, span)) : '';
}

async function warnOfDroppedMembers(
  { services, report }: Context,
  repository: Repository,
  leaving: readonly Unit[],
  arriving: readonly Unit[],
): Promise<void> {
  const membersOf = async (units: readonly Unit[]): Promise<Set<string>> =>
    new Set((await Promise.all(units.map((unit) => textOf(services.store, unit, 'group')))).flatMap(compsMembers));
  const staying = await membersOf(arriving);
  const dropped = [...(await membersOf(leaving))].filter((name) => !staying.has(name));
  const [unit] = leaving;
  if (unit && dropped.length > 0)
    report.warn(
      `The ${unit.type} ${unit.name} in [${repository.id}] is replaced, and these drop out of it: ${listSome(dropped, 20)}`,
    );
}

class ErrataMerger {
  private readonly writer: UnitWriter;
  private readonly united: Unit[] = [];
  private sourceErrata?: Map<string, Unit[]>;

  constructor(
    private readonly context: Context,
    private readonly repository: Repository,
  ) {
    this.writer = new UnitWriter(context.services.store, context.task.id);
  }

  /** Merges the held and the offered errata of one id, and gives all that the repository is to hold under that id. */
  async merge(held: Unit[], offered: Unit[]): Promise<Unit[]> {
    const { services, params, report } = this.context;
    const result = new Map([...offered, ...held].map((unit) => [unit.id, unit]));
    if (result.size === held.length) return held;
    for (const [offer, rival] of pairEditions(held, offered, await this.editionsInSource(offered[0]?.name ?? ''))) {
      const { texts, remark } = mergeErrata(
        await textOf(services.store, rival, 'updateinfo'),
        await textOf(services.store, offer, 'updateinfo'),
        { isRevision: params.fromRepoId === undefined },
      );
      if (remark) report.warn(`The erratum ${offer.name} in [${this.repository.id}] ${remark}`);
      result.delete(offer.id);
      result.delete(rival.id);
      for (const draft of texts.map((xml) => erratumDraft(xml, offer.name))) {
        const known = [...held, ...offered].find(({ id }) => id === draft.id);
        const unit = known ?? (await this.writer.add(draft));
        if (!known) this.united.push(unit);
        result.set(unit.id, unit);
      }
    }
    return [...result.values()];
  }

  async flush(): Promise<void> {
    await this.writer.flush();
    if (this.united.length === 0 || this.context.params.dryRun) return;
    await pin(this.context, { units: this.united.map(({ id }) => id) });
    await indexUnits(this.context.services.table, this.united);
  }

  private async editionsInSource(name: string): Promise<Set<string>> {
    const { services, params } = this.context;
    if (params.fromRepoId !== undefined && !this.sourceErrata) {
      const { version } = await pinVersion(this.context, params.fromRepoId);
      const errata = await loadUnits(services.store, version, { types: ['erratum'] });
      this.sourceErrata = groupBy(errata, (unit) => unit.name);
    }
    return new Set(this.sourceErrata?.get(name)?.map(({ id }) => id));
  }
}
