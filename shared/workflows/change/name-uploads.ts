import { NotFound } from '../../errors';
import type { VersionSource } from '../../model/repositories/repository';
import { labelOf } from '../../model/units/describe';
import { isPackage } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import { MAX_NAMED_SOURCES, shortened } from '../../model/versions/origin';
import type { Services } from '../../platform/services/services';
import type { ImportItem } from '../uploads/read-upload';
import { getUpload } from '../uploads/uploads';

const MAX_NAME_CHARACTERS = 120;

export interface TakenItem {
  item: ImportItem;
  units: readonly Unit[];
}

/** Pulp's clients name no file, and a client may delete its upload as soon as that has been read. */
async function fileNameOf(services: Services, item: ImportItem): Promise<string | undefined> {
  if (!('uploadId' in item)) return undefined;
  try {
    return (await getUpload(services, item.uploadId)).fileName;
  } catch (error) {
    if (error instanceof NotFound) return undefined;
    throw error;
  }
}

function nameByContent([unit, ...others]: readonly Unit[]): string {
  if (!unit || others.length > 0) return 'a file without a name';
  return isPackage(unit) ? labelOf(unit) : `${unit.type} ${labelOf(unit)}`;
}

/** The source of a version that these items make: the names of the first few. */
export async function nameUploads(services: Services, taken: readonly TakenItem[]): Promise<VersionSource> {
  const names = await Promise.all(
    taken
      .slice(0, MAX_NAMED_SOURCES)
      .map(async ({ item, units }) =>
        shortened((await fileNameOf(services, item)) || nameByContent(units), MAX_NAME_CHARACTERS),
      ),
  );
  const others = taken.length - names.length;
  return { text: names.join(', ') + (others > 0 ? ` and ${others} more` : '') };
}
