import type { TaskView } from '../../shared/api/pulp/shapes';
import { CliError, EXIT } from '../errors';
import { repositoryTag, warningsOf } from '../follow-task';
import { command, type Session } from '../framework/command';
import { hidden, id, integer, list, repoId, required, short, table, toggle } from '../framework/options';
import { progressOf } from '../summaries/task-progress';
import { TASK_COLUMNS } from '../tables/tasks';

const STATE_LABEL = {
  waiting: 'Waiting',
  running: 'Running',
  finished: 'Successful',
  error: 'Failed',
  canceled: 'Canceled',
  skipped: 'Skipped',
};

const ENDED_STATES = ['finished', 'error', 'canceled'];

/** Takes the API's name of a state, or the one that is printed. */
function parseState(given: string): string {
  const name = given.toLowerCase().replace('cancelled', 'canceled');
  const found = Object.entries(STATE_LABEL).find(([state, label]) => [state, label.toLowerCase()].includes(name));
  if (!found) throw new CliError(`"${given}" is not a state; expected ${Object.keys(STATE_LABEL).join(', ')}`);
  return found[0];
}

function chosenStates({ all, state }: { all: boolean; state?: string[] }): string[] | undefined {
  if (all && state) throw new CliError('Give --all or --state, not both', EXIT.usage);
  return state?.map(parseState);
}

export function taskRecord(task: TaskView): Record<string, unknown> {
  const isActive = task.state === 'waiting' || task.state === 'running';
  const group = task.group_id === null ? [] : [`${task.group_id} (repository_group)`];
  return {
    operations: task.action,
    resources: [...task.repo_ids.map((repo) => `${repo} (repository)`), ...group],
    state: STATE_LABEL[task.state],
    start_time: task.start_time ?? 'Unstarted',
    finish_time: task.finish_time ?? 'Incomplete',
    result: task.error?.description ?? (isActive ? 'Incomplete' : 'N/A'),
    task_id: task.task_id,
  };
}

async function listTasks(
  { client, out, options }: Session & { options: { table: boolean } },
  query: { tag?: string; state?: string[]; limit?: number },
) {
  // Oldest first, as in Pulp, so that the newest is nearest to the prompt.
  const tasks = (await client.list('tasks/', { query })).reverse();
  if (options.table) return out.table(TASK_COLUMNS, tasks);
  out.title('Tasks');
  if (tasks.length === 0) out.line('No tasks found');
  for (const task of tasks) out.record({ ...taskRecord(task), progress: progressOf(task) });
  return tasks;
}

const state = short('s', list('state', 'only tasks in these states: waiting, running, finished, error, canceled'));
const limit = integer('only the newest so many', 1);
const oneTask = { taskId: required(id("the task's id")), repoId: hidden(id('')) };
const EXAMPLE_TASK = '--task-id 0193d6c2-8a41-7b3e-9c55-2f1e6d0a7b84';

const commandsForOneTask = (section: string) => [
  command({
    path: `${section} details`,
    summary: "show a task's progress, result and warnings",
    options: oneTask,
    examples: [EXAMPLE_TASK],
    async run({ client, out, options }) {
      const task = await client.get('tasks/:taskId/', { params: { taskId: options.taskId } });
      const record = taskRecord(task);
      out.title('Task Details');
      out.record({
        ...record,
        result: task.error ? record.result : (task.result ?? record.result),
        started_by: task.started_by,
        message: task.message ?? undefined,
        progress_report: { phase: task.progress_report.phase, ...task.progress_report.counts },
        warnings: warningsOf(task).join('\n') || undefined,
      });
      return task;
    },
  }),
  command({
    path: `${section} cancel`,
    summary: 'cancel a task',
    options: oneTask,
    examples: [EXAMPLE_TASK],
    async run({ client, out, options }) {
      const task = await client.delete('tasks/:taskId/', { params: { taskId: options.taskId } });
      if (task.state !== 'canceled') throw new CliError('The task ended before it could be canceled', EXIT.data, task);
      out.line(`Task [${task.task_id}] canceled`);
      return task;
    },
  }),
];

export const taskCommands = [
  command({
    path: 'repo tasks list',
    summary: "list a repository's tasks",
    options: { repoId, state, limit, table },
    examples: ['--repo-id zoo', '--repo-id zoo --state error --limit 3'],
    async run(session) {
      const { repoId: repo, state: states, limit: most } = session.options;
      await session.client.get('repositories/:repoId/', { params: { repoId: repo } });
      return listTasks(session, { tag: repositoryTag(repo), state: states?.map(parseState), limit: most });
    },
  }),
  ...commandsForOneTask('repo tasks'),
  command({
    path: 'tasks list',
    summary: 'list waiting and running tasks',
    options: { all: short('a', toggle('ended tasks too')), state, limit, table },
    examples: ['', '--state error --limit 10'],
    run(session) {
      const { options } = session;
      const states = chosenStates(options) ?? (options.all ? undefined : ['waiting', 'running']);
      return listTasks(session, { state: states, limit: options.limit });
    },
  }),
  ...commandsForOneTask('tasks'),
  command({
    path: 'tasks purge',
    summary: 'forget ended tasks, and with them the history of syncs and publishes',
    options: {
      all: short('a', toggle('every ended task')),
      state: short('s', list('state', `tasks in these states: ${ENDED_STATES.join(', ')}`)),
    },
    examples: ['--state finished', '--all'],
    async run({ client, out, options }) {
      const states = chosenStates(options) ?? (options.all ? ENDED_STATES : []);
      if (states.length === 0) throw new CliError('Say which tasks to purge, with --all or --state', EXIT.usage);
      let purged = 0;
      for (let more = true; more; ) {
        const reply = await client.delete('tasks/', { query: { state: states } });
        purged += reply.purged;
        more = reply.more;
      }
      out.line(`Tasks purged: ${purged}`);
      return { purged };
    },
  }),
];
