import { z } from 'zod';
import { reachedRepository } from '../../model/access/reach';
import { isTaskOf, reachesTask } from '../../model/access/task-reach';
import { listTasks } from '../../model/tasks/records';
import { isPreview, type Task } from '../../model/tasks/task';
import { integer, moment } from '../fields';
import { type Page, pageByOffset, pages } from '../paging';
import { EXPORT_DISTRIBUTOR } from '../pulp/distributor';
import { requireDistributor } from '../pulp/distributor-view';
import { IMPORTER } from '../pulp/importer';
import { openRecord, textOrNull } from '../reply-fields';
import { type ApiRequest, route } from '../route';

const historyQuery = z.object({
  limit: integer(1).optional(),
  sort: z.enum(['ascending', 'descending']).default('descending'),
  start_date: moment('start').optional(),
  end_date: moment('end').optional(),
});

const historyEntryShape = z
  .strictObject({
    repo_id: z.string(),
    task_id: z.string(),
    result: z.enum(['success', 'failed', 'canceled']),
    started: z.string(),
    completed: z.string(),
    started_by: z.string(),
    error_message: textOrNull,
    summary: openRecord,
    importer_id: z.string().optional(),
    distributor_id: z.string().optional(),
    added_count: z.number().optional(),
    removed_count: z.number().optional(),
    updated_count: z.number().optional(),
  })
  .meta({ id: 'HistoryEntry' });

export type HistoryEntry = z.output<typeof historyEntryShape>;

const OUTCOMES = { finished: 'success', error: 'failed', canceled: 'canceled' } as const;

/** `describe` gives what is particular to an entry, or false for a task that does not belong in this history. */
async function history(
  { services, principal, params, query, cursor }: ApiRequest<':repoId/', z.output<typeof historyQuery>>,
  describe: (task: Task) => Partial<HistoryEntry> | false,
): Promise<Page<HistoryEntry>> {
  const repository = await reachedRepository({ services, principal }, params.repoId);
  const { id, created } = repository;
  const isOwn = isTaskOf(services, repository);
  const isReached = reachesTask({ services, principal });
  const { limit, sort, start_date: from, end_date: until } = query;
  const entries: HistoryEntry[] = [];
  for await (const task of listTasks(services, { repoId: id })) {
    // Older tasks were those of a deleted repository with the same id.
    if (task.created < created) break;
    if (sort === 'descending' && entries.length === limit) break;
    const started = task.started ?? task.created;
    const particular = task.repoIds[0] === id && describe(task);
    if (!particular || task.state === 'waiting' || task.state === 'running') continue;
    if ((from && started < from) || (until && started > until) || !(await isOwn(task))) continue;
    // The result and error of a copy, a promotion or a group's export tell of other repositories too.
    const { error, result = {} }: Partial<Task> = (await isReached(task)) ? task : {};
    entries.push({
      repo_id: id,
      task_id: task.id,
      result: OUTCOMES[task.state],
      started,
      completed: task.finished ?? started,
      started_by: task.startedBy,
      error_message: error ?? null,
      summary: result,
      ...particular,
    });
  }
  if (sort === 'ascending') entries.reverse();
  return pageByOffset(entries.slice(0, limit), cursor);
}

function describeSync(task: Task): Partial<HistoryEntry> | false {
  const { action, result } = task;
  return (
    action === 'sync' &&
    !isPreview(task) && {
      importer_id: IMPORTER,
      added_count: Number(result.added_count ?? 0),
      removed_count: Number(result.removed_count ?? 0),
      updated_count: Number(result.updated_count ?? 0),
    }
  );
}

const isPublish = ({ workflow, action, result }: Task): boolean =>
  (workflow === 'publish' && action === 'publish') || result.publish_skipped === false;

export const historyRoutes = [
  route({
    method: 'GET',
    path: 'repositories/:repoId/history/sync/',
    summary: "List a repository's past syncs",
    access: 'read',
    query: historyQuery,
    reply: pages(historyEntryShape),
    handle: (request) => history(request, describeSync),
  }),
  route({
    method: 'GET',
    path: 'repositories/:repoId/history/publish/:distributorId/',
    summary: "List a repository's past publishes or exports",
    access: 'read',
    query: historyQuery,
    reply: pages(historyEntryShape),
    async handle(request) {
      const { repoId, distributorId: id } = request.params;
      const type = requireDistributor(await reachedRepository(request, repoId), id);
      const belongs = (task: Task) => (type === EXPORT_DISTRIBUTOR ? task.workflow === 'export' : isPublish(task));
      return history(request, (task) => belongs(task) && { distributor_id: id });
    },
  }),
];
