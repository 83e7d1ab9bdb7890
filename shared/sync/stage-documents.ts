import { listSome } from '../collections';
import { parseCompsEntry } from '../repodata/comps';
import { splitModuleDocuments } from '../repodata/modules';
import { mergeErrata } from '../repodata/updateinfo';
import { pin } from '../tasks/pins';
import type { StepContext } from '../tasks/step';
import { readSpan } from '../units/packs';
import { COMPS_TYPES, compsDraft } from '../units/types/comps';
import { erratumDraft } from '../units/types/erratum';
import { moduleDraft } from '../units/types/module';
import type { Unit, UnitDraft } from '../units/unit';
import { indexUnits } from '../units/unit-index';
import { UnitWriter } from '../units/unit-writer';
import { taskRepository } from '../versions/commit';
import { loadUnits } from '../versions/manifest';
import { isPlainElement } from '../xml/plain-xml';
import { sliceElements } from '../xml/slice';
import { mendXml } from '../xml/text';
import { isSkipped } from './select-packages';
import { openList, type UpstreamSnapshot } from './snapshot';
import { stagedName } from './stage-packages';

export interface StagedDocuments {
  incoming: Unit[];
  /** The ids of held units that the upstream still offers. */
  present: string[];
}

type Keep = (draft: UnitDraft) => Promise<Unit>;

/** Stores the upstream's errata, comps entries and module documents, where the repository lacks them. */
export async function stageDocuments(context: StepContext, snapshot: UpstreamSnapshot): Promise<void> {
  const { services, task, work } = context;
  const { head } = await taskRepository(context);
  const types = ['erratum', 'module', ...COMPS_TYPES] as const;
  const held = new Map((await loadUnits(services.store, head, { types })).map((unit) => [unit.id, unit]));
  const writer = new UnitWriter(services.store, task.id);
  const keep: Keep = async (draft) => held.get(draft.id) ?? writer.add(draft);
  const offered = [
    ...(await readErrata(context, snapshot, keep, writer)),
    ...(await readComps(context, snapshot, keep)),
    ...(await readModules(context, snapshot, keep)),
  ];
  await writer.flush();
  const incoming = offered.filter((unit) => !held.has(unit.id));
  if (incoming.length > 0) {
    await pin(context, { units: incoming.map((unit) => unit.id) });
    await indexUnits(services.table, incoming);
  }
  const present = offered.filter((unit) => held.has(unit.id)).map((unit) => unit.id);
  await work.put<StagedDocuments>(stagedName('documents'), { incoming, present });
}

async function* readElements(
  context: StepContext,
  snapshot: UpstreamSnapshot,
  list: 'updateinfo' | 'group',
  root: string,
): AsyncGenerator<{ name: string; xml: string; origin: string; isPlain: boolean }> {
  const source = await openList(context, snapshot, list);
  if (!source) return;
  const { chunks, origin } = source;
  let mendedCount = 0;
  for await (const slices of sliceElements(chunks, { root, origin })) {
    context.signal.throwIfAborted();
    for (const { name, bytes } of slices) {
      const isPlain = isPlainElement(bytes);
      const { xml, mended } = isPlain ? { xml: bytes.toString(), mended: false } : mendXml(bytes);
      if (mended) mendedCount++;
      yield { name, xml, origin, isPlain };
    }
  }
  if (mendedCount > 0)
    context.report.warn(`${origin}: bytes that XML cannot hold were cleaned from ${mendedCount} entries`);
}

async function readErrata(
  context: StepContext,
  snapshot: UpstreamSnapshot,
  keep: Keep,
  writer: UnitWriter,
): Promise<Unit[]> {
  const errata = new Map<string, Unit>();
  const repeats: { id: string; xml: string; origin: string }[] = [];
  for await (const { name, xml, origin, isPlain } of readElements(context, snapshot, 'updateinfo', 'updates')) {
    if (name !== 'update') continue;
    const draft = erratumDraft(xml, origin, isPlain);
    const earlier = errata.get(draft.name);
    if (!earlier) errata.set(draft.name, await keep(draft));
    else if (earlier.id !== draft.id) repeats.push({ id: draft.name, xml, origin });
  }
  await writer.flush();
  const merged = new Map<string, string>();
  for (const { id, xml } of repeats) {
    const span = errata.get(id)?.text.updateinfo;
    const earlier = merged.get(id) ?? (span ? String(await readSpan(context.services.store, span)) : xml);
    merged.set(id, mergeErrata(earlier, xml).xml);
  }
  for (const [id, xml] of merged) errata.set(id, await keep(erratumDraft(xml, id)));
  if (merged.size > 0)
    context.report.warn(
      `The upstream lists these errata more than once, so they were merged: ${listSome([...merged.keys()])}`,
    );
  return [...errata.values()];
}

async function readComps(context: StepContext, snapshot: UpstreamSnapshot, keep: Keep): Promise<Unit[]> {
  // Entries that share an id all stay, since dnf unites them.
  const units = new Map<string, Unit>();
  for await (const { xml, origin } of readElements(context, snapshot, 'group', 'comps')) {
    const entry = parseCompsEntry(xml, origin);
    if (!entry || isSkipped(snapshot.settings, entry.type)) continue;
    const draft = compsDraft(entry, xml);
    if (!units.has(draft.id)) units.set(draft.id, await keep(draft));
  }
  return [...units.values()];
}

async function readModules(context: StepContext, snapshot: UpstreamSnapshot, keep: Keep): Promise<Unit[]> {
  const source = await openList(context, snapshot, 'modules');
  if (!source) return [];
  const units = new Map<string, Unit>();
  for await (const text of splitModuleDocuments(source.chunks, source.origin)) {
    context.signal.throwIfAborted();
    const draft = moduleDraft(text, source.origin);
    if (!units.has(draft.id)) units.set(draft.id, await keep(draft));
  }
  return [...units.values()];
}
