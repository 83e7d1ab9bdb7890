import type { PackageList } from '../repodata/package-lists';
import type { StepContext, StepResult } from '../tasks/step';
import type { UnitDraft } from '../units/unit';
import { indexUnits } from '../units/unit-index';
import { INCOMING } from './plan';
import { SNAPSHOT, type UpstreamSnapshot } from './snapshot';
import { stageDocuments } from './stage-documents';
import { stagePackages } from './stage-packages';

const UNITS_BETWEEN_STOPS = 2000;

/** The work on metadata that runs beside the downloads. A part is a package list, `documents` or `index`. */
export async function stage(context: StepContext): Promise<StepResult> {
  if (context.part === 'index') return indexIncoming(context);
  const snapshot = await context.work.get<UpstreamSnapshot>(SNAPSHOT);
  if (context.part !== 'documents') return stagePackages(context, snapshot, context.part as PackageList);
  await stageDocuments(context, snapshot);
  return {};
}

async function indexIncoming({ services, work, cursor, outOfTime }: StepContext): Promise<StepResult> {
  const incoming = await work.get<UnitDraft[]>(INCOMING);
  for (let place = Number(cursor ?? 0); ; ) {
    await indexUnits(services.table, incoming.slice(place, place + UNITS_BETWEEN_STOPS));
    place += UNITS_BETWEEN_STOPS;
    if (place >= incoming.length) return {};
    if (outOfTime()) return { next: 'again', cursor: String(place) };
  }
}
