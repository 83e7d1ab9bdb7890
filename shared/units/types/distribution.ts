import type { Treeinfo } from '../../repodata/treeinfo';
import type { UnitDraft, UnitFile } from '../unit';
import { unitId } from '../unit-id';
import { storedFields, textField, type UnitDescription } from './description';

/** Installers ask for either name, so both are published. */
export const TREEINFO_NAMES: readonly string[] = ['.treeinfo', 'treeinfo'];

/** One name for all, since a repository has room for one install tree. */
const NAME = 'distribution';

export const distributionId = (treeinfoText: string): string => unitId('distribution', NAME, treeinfoText);

export function distributionDraft(
  treeinfo: Treeinfo,
  treeinfoFile: Omit<UnitFile, 'path'>,
  files: UnitFile[],
): UnitDraft {
  const { id, family, variant, version, arch, timestamp, text } = treeinfo;
  return {
    id: distributionId(text),
    type: 'distribution',
    name: NAME,
    fields: { id, family, variant, version, arch, timestamp },
    text: {},
    files: [...files, ...TREEINFO_NAMES.map((path) => ({ ...treeinfoFile, path }))],
  };
}

export const distributionDescription: UnitDescription = {
  key: ['id', 'family', 'variant', 'version', 'arch'],
  fields: {
    ...storedFields('id', 'family', 'variant', 'version', 'arch', 'timestamp'),
    files: (unit) =>
      unit.files
        .filter(({ path }) => !TREEINFO_NAMES.includes(path))
        .map(({ path, checksum, size }) => ({
          relativepath: path,
          checksumtype: checksum.type,
          checksum: checksum.value,
          size,
        })),
  },
  textFields: [],
  slot: () => '',
  label: (unit) => textField(unit, 'id'),
};
