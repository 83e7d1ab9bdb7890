import { keepPreviousData, useQuery } from '@tanstack/preact-query';
import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { Command } from '../../components/command';
import { ChoiceFilter } from '../../components/filters';
import { Page } from '../../components/page';
import { Empty, Loaded } from '../../components/states';
import { type Column, PAGE_ROWS, Pager, Table, usePage } from '../../components/table';
import { Progress, StateBadge } from '../../components/task-status';
import { Time } from '../../components/time';
import { api } from '../../data/session';
import { outcomeOf, taskLabel } from '../../data/task-words';
import { isActive, type Task } from '../../data/tasks';
import { formatDuration, plural } from '../../format';
import { here, taskPath, useParam } from '../../navigation';
import { Subject, TaskActions } from './task-actions';

const STATES = [
  ['', 'All states'],
  ['waiting,running', 'Waiting or running'],
  ['error', 'Failed'],
  ['finished', 'Finished'],
  ['canceled', 'Canceled'],
] as const;

function Outcome({ task }: { task: Task }) {
  if (isActive(task)) return <Progress task={task} />;
  return (
    <>
      {task.error ? (
        <span class="clamped bad-text">{task.error.description}</span>
      ) : (
        task.state === 'finished' && outcomeOf(task)
      )}
      {task.warning_count > 0 && (
        <small class="clamped warn-text">
          {plural(task.warning_count, 'warning')}: {task.warnings[0]}
        </small>
      )}
    </>
  );
}

const COLUMNS: Column<Task>[] = [
  {
    header: 'Task',
    cell: (task) => (
      <Link class="name" href={taskPath(task.task_id)}>
        {taskLabel(task)}
      </Link>
    ),
  },
  { header: 'Of', cell: (task) => <Subject task={task} /> },
  { header: 'State', cell: (task) => <StateBadge task={task} /> },
  { header: 'Progress or outcome', kind: 'text', cell: (task) => <Outcome task={task} /> },
  {
    header: 'Started',
    cell: ({ created, started_by: by }) => (
      <>
        <Time of={created} />
        <small class="clamped">by {by}</small>
      </>
    ),
  },
  {
    header: 'Took',
    kind: 'number',
    cell: ({ start_time: from, finish_time: until }) => from && until && formatDuration(from, until),
  },
  { header: 'Actions', kind: 'actions', cell: (task) => <TaskActions task={task} /> },
];

export function TasksPage() {
  const [state, repoId, page] = [useParam('state') || undefined, useParam('repo') || undefined, usePage()];
  const query = useQuery({
    queryKey: ['tasks', state, repoId, page],
    async queryFn({ signal }) {
      const filter = { state, tag: repoId && `pulp:repository:${repoId}`, limit: page * PAGE_ROWS + 1 };
      return (await api.list('tasks/', { query: filter, signal })).slice((page - 1) * PAGE_ROWS);
    },
    placeholderData: keepPreviousData,
    refetchInterval: ({ state: { data } }) => (data?.some(isActive) ? 1000 : 10_000),
  });
  return (
    <Page title="Tasks">
      <div class="row">
        <ChoiceFilter label="State" param="state" choices={STATES} />
        {repoId && (
          <Link class="button" href={here({ repo: '', page: '' })} title="Show those of all repositories">
            Only {repoId} ×
          </Link>
        )}
      </div>
      <Loaded query={query} what="the tasks">
        {(tasks) => (
          <>
            {tasks.length === 0 ? (
              <Empty title={state || repoId || page > 1 ? 'No task matches' : 'No task has run in the last 90 days'} />
            ) : (
              <Table
                label="Tasks"
                columns={COLUMNS}
                rows={tasks.slice(0, PAGE_ROWS)}
                keyOf={({ task_id }) => task_id}
                isStale={query.isPlaceholderData}
              />
            )}
            <Pager page={page} shown={Math.min(PAGE_ROWS, tasks.length)} hasMore={tasks.length > PAGE_ROWS} />
          </>
        )}
      </Loaded>
      <Command
        text={command(repoId ? 'repo tasks list' : 'tasks list', {
          repoId,
          state: state ?? 'waiting,running,finished,error,canceled',
          limit: PAGE_ROWS,
          table: true,
        })}
      />
    </Page>
  );
}
