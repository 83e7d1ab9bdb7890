import { useQuery } from '@tanstack/preact-query';
import type { ReplyOf } from '../../client';
import { READ_ONCE } from '../data/queries';
import { api } from '../data/session';
import type { Task } from '../data/tasks';
import { formatCount } from '../format';
import { kindOf } from './differences';
import { Loaded } from './states';
import { PagedTable } from './table';

type Entry = ReplyOf<'GET', 'tasks/:taskId/lists/:list/'>;

function cellsOf(entry: Entry): [what: string, detail: string] {
  if (typeof entry === 'string') return [entry, ''];
  if ('label' in entry) return [entry.label, kindOf(entry.type_id)];
  if ('requires' in entry) return [entry.requires, `for ${entry.package}`];
  return [entry.package, `${entry.reason} (${entry.rule}: ${entry.objection})`];
}

function titlesOf({ task_type, action, dry_run }: Task): Record<string, string> {
  const [added, removed] = dry_run ? ['Would be added', 'Would be removed'] : ['Added', 'Removed'];
  return {
    units_successful: action === 'unassociate' ? removed : added,
    ...(task_type === 'view' && { units_removed: removed, let_in: 'Let in against a rule' }),
    unmet: 'Dependencies that stay unmet',
    missing: 'Named, but not in the source',
    rejected: 'Rejected by the signature rules',
  };
}

/** A task's own reply has its lists unless they are too long for that. */
function readLists(task: Task, signal: AbortSignal) {
  return Promise.all(
    Object.entries(titlesOf(task)).map(async ([list, title]) => ({
      list,
      title,
      entries:
        (task.result?.[list] as Entry[] | undefined) ??
        (await api.list('tasks/:taskId/lists/:list/', { params: { taskId: task.task_id, list }, signal })),
    })),
  );
}

/** The units that a finished copy, removal, upload or build moved. */
export function TaskLists({ task }: { task: Task }) {
  const query = useQuery({
    queryKey: ['lists', task.task_id],
    queryFn: ({ signal }) => readLists(task, signal),
    ...READ_ONCE,
  });
  return (
    <Loaded query={query} what="the units">
      {(lists) => (
        <div class="columns">
          {lists
            .filter(({ entries }) => entries.length > 0)
            .map(({ list, title, entries }) => (
              <div key={list} class="stack tight">
                <h3>
                  {title} ({formatCount(entries.length)})
                </h3>
                <PagedTable
                  label={title}
                  columns={[
                    { header: 'Name', cell: (entry) => cellsOf(entry)[0] },
                    { header: 'Detail', cell: (entry) => cellsOf(entry)[1] },
                  ]}
                  rows={entries}
                  keyOf={(_, index) => index}
                  size={15}
                  param={list}
                />
              </div>
            ))}
        </div>
      )}
    </Loaded>
  );
}
