import type { CompsEntry } from '../../repodata/comps';
import type { UnitDraft } from '../unit';
import { unitId } from '../unit-id';
import type { UnitDescription } from './description';

export const COMPS_TYPES = ['group', 'category', 'environment', 'langpacks'] as const;

export function compsDraft(entry: CompsEntry, xml: string): UnitDraft {
  const name = entry.type === 'langpacks' ? 'langpacks' : entry.value.id;
  return {
    id: unitId(entry.type, name, xml.trim()),
    type: entry.type,
    name,
    fields: {},
    text: { group: xml },
    files: [],
  };
}

export const compsDescription: UnitDescription = {
  lists: ['group'],
  slot: () => '',
  label: (unit) => unit.name,
};
