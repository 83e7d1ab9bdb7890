import { useQuery } from '@tanstack/preact-query';
import { Loaded, Warnings } from '../../components/states';
import { TaskLists } from '../../components/task-lists';
import { READ_ONCE } from '../../data/queries';
import { api } from '../../data/session';
import { resultOf, type Task } from '../../data/tasks';
import { formatCount } from '../../format';
import type { Rules } from './rules';

/** One request for a preview. */
export interface Trial {
  repoId: string;
  at: number;
  /** Gives rules to try in place of the stored ones, or throws. */
  rules?(): Rules;
}

function summaryOf({ result }: Task): string {
  const [added = 0, updated = 0, removed = 0] = ['added', 'updated', 'removed'].map((verb) =>
    Number(result?.[`${verb}_count`] ?? 0),
  );
  if (added + updated + removed === 0) return 'A build would change nothing.';
  return `A build would add ${formatCount(added + updated)} and remove ${formatCount(removed + updated)}.`;
}

export function Preview({ trial: { repoId, at, rules } }: { trial: Trial }) {
  const query = useQuery({
    queryKey: ['view-preview', repoId, at],
    async queryFn({ signal }) {
      const report = await api.post('repositories/:repoId/actions/sync/', {
        params: { repoId },
        body: { dry_run: true, view: rules?.() },
      });
      const task = await resultOf(report, signal);
      return { task, warnings: [...new Set([...report.warnings, ...task.warnings])] };
    },
    ...READ_ONCE,
    gcTime: 0,
  });
  return (
    <Loaded query={query} what="the preview">
      {({ task, warnings }) => (
        <>
          <b role="status">{summaryOf(task)}</b>
          <Warnings list={warnings} />
          <TaskLists task={task} />
        </>
      )}
    </Loaded>
  );
}
