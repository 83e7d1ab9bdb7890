import pMap, { pMapIterable } from 'p-map';
import { z } from 'zod';
import { toArray } from '../../collections';
import { Forbidden } from '../../errors';
import { namesId, requireWrite } from '../../model/access/principal';
import { mayCancel, reachesTask } from '../../model/access/task-reach';
import { compileFilter } from '../../model/search/criteria';
import { cancelTask } from '../../model/tasks/lifecycle';
import { findTask, getTask, listTasks, purgeTask } from '../../model/tasks/records';
import { isPreview, type Task } from '../../model/tasks/task';
import { integer, list, text } from '../fields';
import { offsetAt, pageOf, pages } from '../paging';
import { applyCriteria, criteria } from '../pulp/criteria';
import type { TaskView } from '../pulp/shapes';
import { taskShape } from '../pulp/shapes';
import { withLists } from '../pulp/task-lists';
import { REPOSITORY_TAG, tagsOf, taskView } from '../pulp/task-view';
import { type ApiRequest, route } from '../route';

/** What one request can purge well within API Gateway's 29 seconds. */
const MAX_PURGED = 1000;

// No task here is ever skipped, but Pulp's clients ask for that state.
const endedState = z.enum(['finished', 'error', 'canceled', 'skipped']);
const anyState = z.enum(['waiting', 'running', ...endedState.options]);

const taskQuery = z.object({
  tag: list(text(300)).default([]),
  state: list(anyState).optional(),
  limit: integer(1).optional(),
});

type Caller = Pick<ApiRequest, 'services' | 'principal' | 'cursor'>;

/** Newest first, and only those whose every repository the token reaches. */
async function* visibleTasks(
  { services, principal, cursor }: Caller,
  { tag: tags, state: states, limit }: z.output<typeof taskQuery>,
): AsyncGenerator<Task> {
  const repoId = tags.find((tag) => tag.startsWith(REPOSITORY_TAG))?.slice(REPOSITORY_TAG.length);
  const activeOnly = states?.every((state) => state === 'waiting' || state === 'running');
  const isReached = reachesTask({ services, principal });
  let matched = 0;
  for await (const task of listTasks(services, { repoId, activeOnly })) {
    if (states && !states.includes(task.state)) continue;
    if (!tags.every((tag) => tagsOf(task).includes(tag)) || !(await isReached(task))) continue;
    if (cursor === undefined || task.id < cursor) yield task;
    if (++matched === limit) return;
  }
}

/** The tasks that a filter may match, oldest first. Clients poll by id or by state, which must not read every task. */
async function candidates({ services, principal }: Caller, query: object): Promise<Task[]> {
  const filter = compileFilter(query);
  const ids = filter.equalities('task_id');
  if (!ids) {
    const state = z.array(anyState).safeParse(filter.equalities('state')).data;
    return (await toArray(visibleTasks({ services, principal }, { tag: [], state }))).reverse();
  }
  const isReached = reachesTask({ services, principal });
  const reached = async (id: string): Promise<Task[]> => {
    const task = await findTask(services, id);
    return task && (await isReached(task)) ? [task] : [];
  };
  return (await pMap([...new Set(ids)].sort(), reached, { concurrency: 32 })).flat();
}

/** The task that `:taskId` names, if the token reaches it. */
export async function requestedTask({ services, principal, params }: ApiRequest<':taskId/'>): Promise<Task> {
  const task = await getTask(services, params.taskId);
  if (await reachesTask({ services, principal })(task)) return task;
  const sameIds = task.repoIds.length > 0 && task.repoIds.every((id) => namesId(principal, id));
  const why = sameIds && !isPreview(task) ? ': one of them was deleted, or has the id of a deleted one' : '';
  throw new Forbidden(`The token [${principal.name}] is not for the repositories of task [${task.id}]${why}`);
}

const showTask = <Verb extends 'GET' | 'POST'>(method: Verb, summary: string) =>
  route({
    method,
    path: 'tasks/:taskId/',
    summary,
    access: 'read',
    repeatable: true,
    reply: taskShape,
    async handle(request) {
      const view = taskView(await requestedTask(request), request);
      return withLists(request, view, view);
    },
  });

export const taskRoutes = [
  route({
    method: 'GET',
    path: 'tasks/',
    summary: 'List tasks, newest first',
    access: 'read',
    query: taskQuery,
    reply: pages(taskShape),
    handle(request) {
      async function* views(): AsyncGenerator<TaskView> {
        for await (const task of visibleTasks(request, request.query)) yield taskView(task, request);
      }
      return pageOf(views(), (view) => view.task_id);
    },
  }),
  route({
    method: 'DELETE',
    path: 'tasks/',
    summary: `Forget up to ${MAX_PURGED} ended tasks; repeat while the reply says that there are more`,
    access: 'write-unlimited',
    repeatable: true,
    query: z.object({ state: list(endedState) }),
    reply: z.strictObject({ purged: z.number(), more: z.boolean() }),
    async handle({ services, principal, query }) {
      const tasks = visibleTasks({ services, principal }, { tag: [], state: query.state, limit: MAX_PURGED });
      const purged = await pMap(tasks, (task) => purgeTask(services, task), { concurrency: 16 });
      return { purged: purged.length, more: purged.length === MAX_PURGED };
    },
  }),
  route({
    method: 'POST',
    path: 'tasks/search/',
    summary: 'Search tasks',
    access: 'read',
    repeatable: true,
    body: z.strictObject({ criteria: criteria.nullish() }),
    reply: pages(taskShape.partial()),
    async handle(request) {
      const { client, body, cursor } = request;
      const tasks = await candidates(request, body.criteria?.filters ?? {});
      const all = new Map(tasks.map((task) => [task.id, taskView(task, request)]));
      const offset = offsetAt(cursor);
      const found = applyCriteria([...all.values()], body.criteria, { subject: 'tasks', client, always: 'task_id' });
      const complete = (view: Partial<TaskView>) => {
        const whole = all.get(view.task_id ?? '');
        return whole && client !== 'pith' ? withLists(request, view, whole) : view;
      };
      const views = pMapIterable(found.slice(offset), complete, { concurrency: 8 });
      return pageOf(views, (_, count) => String(offset + count));
    },
  }),
  showTask('GET', 'Show a task with its progress'),
  showTask('POST', 'The same. Pulp redirects such a request to the task, and some clients rely on that'),
  route({
    method: 'DELETE',
    path: 'tasks/:taskId/',
    summary: 'Cancel a task',
    access: 'publish',
    reply: taskShape,
    async handle(request) {
      const task = await requestedTask(request);
      if (!mayCancel(request.principal, task))
        requireWrite(request.principal, `cancel a task of the kind ${task.action}`);
      return taskView(await cancelTask(request.services, task.id), request);
    },
  }),
];
