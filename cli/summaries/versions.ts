import type { VersionView } from '../../shared/api/routes/versions';

/** What a version does not record of its origin is left out. An older server sends none of that. */
export function versionRecord(version: VersionView): object {
  const { number, created_by, source, added_count, removed_count, message, snapshots = [], ...rest } = version;
  const origin = { created_by, source, added: added_count, removed: removed_count, message };
  return {
    version: number,
    ...rest,
    ...Object.fromEntries(Object.entries(origin).filter(([, value]) => value !== null)),
    snapshots: snapshots.length > 0 ? snapshots : undefined,
  };
}
