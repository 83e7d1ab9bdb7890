import { z } from 'zod';
import { reachesUid } from '../../model/access/principal';
import { reachesTask } from '../../model/access/task-reach';
import { HEALTH_STATES, isSynced, lastOutcomeOf } from '../../model/overview/health';
import { readStandings, type Standing } from '../../model/overview/overview';
import type { Repository } from '../../model/repositories/repository';
import { servedPublication } from '../../model/repositories/repository';
import type { Task } from '../../model/tasks/task';
import { packageCount } from '../../model/versions/losses';
import { countSince, newSince, sizeOf } from '../../model/versions/tally';
import { text } from '../fields';
import { pageOf, pages } from '../paging';
import { taskShape } from '../pulp/shapes';
import { numberOrNull, textOrNull } from '../reply-fields';
import { route } from '../route';

const lastSyncShape = z.strictObject({
  result: z.enum(['success', 'failed']),
  finished: z.string(),
  task_id: textOrNull.describe('Null, as are the counts, if an earlier release ran it'),
  added_count: numberOrNull,
  removed_count: numberOrNull,
  updated_count: numberOrNull,
});

const standingShape = z
  .strictObject({
    id: z.string(),
    display_name: textOrNull,
    kind: z.enum(['mirror', 'view', 'curated']),
    health: z.enum(HEALTH_STATES),
    health_reason: textOrNull,
    last_sync: lastSyncShape
      .nullable()
      .describe('The last sync or build that was not canceled; without a feed or rules, the last import'),
    last_success: textOrNull,
    next_run: textOrNull,
    version: z.number(),
    packages: z.number().describe('Binary and source packages'),
    size_bytes: numberOrNull.describe('Null until a change or a clean-up has measured what an earlier release stored'),
    new_security_errata: numberOrNull.describe('Those that joined on or after `new_since`. Null with `size_bytes`'),
    new_since: z.string(),
    unpublished_versions: z.number().describe('How many versions clients are behind'),
    task: taskShape
      .pick({ task_id: true, action: true, state: true, dry_run: true, progress_report: true })
      .nullable()
      .describe('The task that runs, or else the next that waits'),
  })
  .meta({ id: 'Standing' });

export type StandingView = z.output<typeof standingShape>;

function lastSyncView({ repository, lastSuccess }: Standing): StandingView['last_sync'] {
  const outcome = lastOutcomeOf(repository);
  const finished = outcome?.finished ?? lastSuccess;
  if (finished === undefined) return null;
  return {
    result: outcome?.error === undefined ? 'success' : 'failed',
    finished,
    task_id: outcome?.taskId ?? null,
    added_count: outcome?.added ?? null,
    removed_count: outcome?.removed ?? null,
    updated_count: outcome?.updated ?? null,
  };
}

function unpublishedVersions(repository: Repository): number {
  const [{ head }, served] = [repository, servedPublication(repository)];
  return served?.manifest === head.manifest ? 0 : head.number - (served?.version ?? 0);
}

function standingView(standing: Standing, task: Task | undefined, since: string): StandingView {
  const { repository, health, lastSuccess, nextRun } = standing;
  const { id, displayName, view, head } = repository;
  const size = sizeOf(head);
  return {
    id,
    display_name: displayName ?? null,
    kind: view ? 'view' : isSynced(repository) ? 'mirror' : 'curated',
    health: health.state,
    health_reason: health.reason ?? null,
    last_sync: lastSyncView(standing),
    last_success: lastSuccess ?? null,
    next_run: nextRun ?? null,
    version: head.number,
    packages: packageCount(head),
    size_bytes: size ?? null,
    new_security_errata: size === undefined ? null : countSince(head, since),
    new_since: since,
    unpublished_versions: unpublishedVersions(repository),
    task: task
      ? {
          task_id: task.id,
          action: task.action,
          state: task.state,
          dry_run: task.dryRun ?? false,
          progress_report: task.progress,
        }
      : null,
  };
}

export const overviewRoutes = [
  route({
    method: 'GET',
    path: 'overview/',
    summary: 'Say how each repository stands: its health, last sync, size and running task',
    access: 'read',
    query: z.object({ repo_id: text(200).optional() }),
    reads: ({ query }) => (query.repo_id === undefined ? [] : [query.repo_id]),
    reply: pages(standingShape),
    async handle({ services, principal, query, cursor = '' }) {
      const isReached = reachesTask({ services, principal });
      const since = newSince(Date.now());
      async function* views(): AsyncGenerator<StandingView> {
        for (const standing of await readStandings(services, query.repo_id)) {
          const { repository, active } = standing;
          if (repository.id <= cursor || !reachesUid(principal, repository.uid)) continue;
          const task = active.find(({ state }) => state === 'running') ?? active[0];
          yield standingView(standing, task && (await isReached(task)) ? task : undefined, since);
        }
      }
      return pageOf(views(), ({ id }) => id);
    },
  }),
];
