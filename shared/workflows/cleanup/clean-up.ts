import pMap from 'p-map';
import { inBatches } from '../../collections';
import { PREFIX } from '../../constants';
import { messageOf } from '../../errors';
import { listGroups } from '../../model/groups/groups';
import { listFormerFeeds } from '../../model/repositories/former-feeds';
import { listRepositories } from '../../model/repositories/records';
import { OutOfTime, type StepContext, type StepResult } from '../../model/tasks/step';
import { forgetOwnerlessExports } from '../../model/versions/served-exports';
import { tallyHead } from '../../model/versions/tally';
import { placesToResume, recordCleanup } from './daily';
import { dropAbandonedUploads, pruneVersions, purgeOldTasks } from './expiry';
import { SWEPT_FOLDERS } from './garbage';
import { updateTrails } from './histories';
import { LiveSet } from './live-set';
import { countRemoved, newPlace, type Place } from './place';
import type { CleanupParams } from './request';
import { SweepInProgress } from './sweep';
import { Sweeper } from './sweeper';

type Context = StepContext<CleanupParams>;

/** It goes on from `place.after`, and throws `OutOfTime` only once it has moved that on. */
type Job = () => Promise<void>;

/** Deletes what nothing needs any more, beside whatever tasks are running. */
export async function cleanUp(context: Context): Promise<StepResult> {
  const { services, params, cursor, report } = context;
  const place: Place = cursor
    ? JSON.parse(cursor)
    : newPlace(Boolean(params.dryRun), params.daily ? await placesToResume(services) : {});
  try {
    for (const [index, job] of jobsOf(context, place).slice(place.job).entries()) {
      if (index > 0 && context.outOfTime()) throw new OutOfTime();
      await job();
      Object.assign(place, { job: place.job + 1, after: undefined, looked: 0 });
    }
    if (!params.dryRun && !params.only) await recordCleanup(services, place.resumeAfter);
    return {};
  } catch (error) {
    if (!(error instanceof OutOfTime || error instanceof SweepInProgress)) throw error;
    return { next: 'again', waitSeconds: error instanceof OutOfTime ? 0 : 5, cursor: JSON.stringify(place) };
  } finally {
    report.result(place.totals);
  }
}

function jobsOf(context: Context, place: Place): Job[] {
  let sweeper: Promise<Sweeper> | undefined;
  const sweeping = (job: (sweeper: Sweeper) => Promise<void>): Job => {
    return async () => {
      sweeper ??= openSweeper(context, place);
      await job(await sweeper);
    };
  };
  const isWhole = !context.params.only;
  // What has expired is unlisted first, since all that is still listed when it is marked has to stay.
  return [
    () => prune(context, place),
    ...(isWhole ? [() => expire(context, place)] : []),
    () => mark(context, place),
    sweeping((own) => own.removeOrphans()),
    ...(isWhole ? SWEPT_FOLDERS.map((folder) => sweeping((own) => own.sweepFolder(folder))) : []),
    ...(isWhole ? [sweeping((own) => own.dropFormerFeeds())] : []),
    ...(isWhole && !context.params.dryRun ? [() => tallyOldHeads(context, place)] : []),
  ];
}

async function prune({ services, outOfTime }: Context, place: Place): Promise<void> {
  const { totals, after = '' } = place;
  const repositories = (await listRepositories(services)).filter(({ id }) => id > after);
  for await (const batch of inBatches(repositories, 8)) {
    for (const count of await pMap(batch, (one) => pruneVersions(services, one, totals.dry_run)))
      totals.versions += count;
    place.after = batch.at(-1)?.id;
    if (outOfTime()) throw new OutOfTime();
  }
}

async function expire({ services, outOfTime }: Context, { totals }: Place): Promise<void> {
  countRemoved(totals, PREFIX.uploads, await dropAbandonedUploads(services, totals.dry_run));
  if (totals.dry_run) return;
  await forgetOwnerlessExports(services, async () => (await listGroups(services)).map(({ id }) => id));
  await purgeOldTasks(services, () => {
    if (outOfTime()) throw new OutOfTime();
  });
}

async function mark({ services, outOfTime }: Context, place: Place): Promise<void> {
  place.after = await updateTrails(services, place.after ?? '', outOfTime);
  if (place.after !== undefined) throw new OutOfTime();
}

/** A repository that has not changed since an earlier release has no size until this has run. */
async function tallyOldHeads({ services, outOfTime, report }: Context, place: Place): Promise<void> {
  const { after = '' } = place;
  for (const repository of await listRepositories(services)) {
    if (repository.id <= after || repository.head.tally) continue;
    // A damaged repository must not keep all others from being cleaned up.
    await tallyHead(services, repository).catch((error: unknown) =>
      report.warn(`The size of [${repository.id}] could not be measured: ${messageOf(error)}`),
    );
    place.after = repository.id;
    if (outOfTime()) throw new OutOfTime();
  }
}

async function openSweeper(context: Context, place: Place): Promise<Sweeper> {
  const { services, params } = context;
  const formerFeeds = params.only || params.dryRun ? [] : await listFormerFeeds(services);
  const sourceIds = new Set(formerFeeds.map(({ id }) => id));
  const live = new LiveSet(services, { asIfPruned: params.dryRun, sourceIds });
  await live.refresh();
  return new Sweeper(context, place, live, formerFeeds);
}
