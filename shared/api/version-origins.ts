import type { z } from 'zod';
import { groupBy } from '../collections';
import { reachesUid } from '../model/access/principal';
import type { Caller } from '../model/access/reach';
import type { Repository, Version } from '../model/repositories/repository';
import { taskKey } from '../model/tasks/records';
import type { Task } from '../model/tasks/task';
import { describeVersionSource, originOf } from '../model/versions/origin';
import { listSnapshots } from '../model/versions/snapshots';
import { numberOrNull, strings, textOrNull } from './reply-fields';

/** What one request to the table can read. */
const MAX_TASKS_READ = 100;

/** The part of a version's reply that tells its story. */
export const originFields = {
  created_by: textOrNull.describe('The token, schedule or rule that made it'),
  source: textOrNull.describe('What it was made from, as a phrase for people'),
  added_count: numberOrNull.describe('The units that came. One that replaces another counts here and as removed'),
  removed_count: numberOrNull.describe('The units that went'),
  message: textOrNull,
  snapshots: strings.describe('The names of its snapshots'),
};

type OriginView = z.output<z.ZodObject<typeof originFields>>;

/** Who started the tasks of the newest versions that record no origin, by task id. The tasks may have expired. */
async function startersOf({ services }: Caller, versions: readonly Version[]): Promise<Map<string, string>> {
  const ids = versions.flatMap((version) => (originOf(version) ? [] : (version.taskId ?? [])));
  const tasks = ids.length > 0 ? await services.table.getAll<Task>(ids.slice(0, MAX_TASKS_READ).map(taskKey)) : [];
  return new Map(tasks.map(({ id, startedBy }) => [id, startedBy]));
}

/** Reads what these versions of a repository need, newest first, and gives how to describe each to the caller. */
export async function originViews(
  caller: Caller,
  repository: Repository,
  versions: readonly Version[],
): Promise<(version: Version) => OriginView> {
  const [snapshots, starters] = await Promise.all([
    listSnapshots(caller.services, repository),
    startersOf(caller, versions),
  ]);
  const snapshotsOf = groupBy(snapshots, ({ version }) => version.number);
  return (version) => {
    const origin = originOf(version);
    const countIfUnrecorded = version.number === 0 ? 0 : null;
    return {
      created_by: origin?.by ?? starters.get(version.taskId ?? '') ?? null,
      source: origin?.source ? describeVersionSource(origin.source, (uid) => reachesUid(caller.principal, uid)) : null,
      added_count: origin?.added ?? countIfUnrecorded,
      removed_count: origin?.removed ?? countIfUnrecorded,
      message: origin?.message ?? null,
      snapshots: snapshotsOf.get(version.number)?.map(({ name }) => name) ?? [],
    };
  };
}
