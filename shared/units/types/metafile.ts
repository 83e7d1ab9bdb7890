import type { UnitDraft, UnitFile } from '../unit';
import { unitId } from '../unit-id';
import type { UnitDescription } from './description';
import { FILE_FIELDS, safeFileName } from './package';

/** A repodata file of a type that we carry without reading. Clients unpack it by its extension, so that is kept. */
export function metafileDraft(dataType: string, href: string, file: Omit<UnitFile, 'path'>): UnitDraft {
  const extension = /(\.[A-Za-z][A-Za-z0-9]{0,7}){1,2}$/.exec(href.slice(-20))?.[0] ?? '';
  return {
    id: unitId('metafile', dataType, file.blob),
    type: 'metafile',
    name: dataType,
    fields: {},
    text: {},
    files: [{ ...file, path: safeFileName(dataType.slice(0, 80) + extension) }],
  };
}

export const metafileDescription: UnitDescription = {
  key: ['data_type', 'repo_id'],
  nameField: 'data_type',
  fields: { data_type: (unit) => unit.name, repo_id: (_, repoId) => repoId, ...FILE_FIELDS },
  textFields: [],
  slot: () => '',
  label: (unit) => unit.name,
};
