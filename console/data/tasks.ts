import { useQuery } from '@tanstack/preact-query';
import { useEffect } from 'preact/hooks';
import type { ReplyOf } from '../../client';
import { refresh } from './queries';
import { api } from './session';

export type Task = ReplyOf<'GET', 'tasks/:taskId/'>;
export type CallReport = ReplyOf<'POST', 'repositories/:repoId/actions/sync/'>;

export const isActive = ({ state }: Pick<Task, 'state'>): boolean => state === 'waiting' || state === 'running';

/** Most tasks end within a second or two, and a long one need not be asked so often. */
const pauseAfter = (polls: number): number => Math.min(2000, 150 * 1.4 ** polls);

export function taskIdOf({ spawned_tasks: [task] }: Pick<CallReport, 'spawned_tasks'>): string {
  if (!task) throw new Error('The server started no task');
  return task.task_id;
}

const readTask = (taskId: string, signal: AbortSignal) => api.get('tasks/:taskId/', { params: { taskId }, signal });

/** Follows a task until it ends, and then has the page read again what it may have changed. */
export function useTask(taskId: string | undefined) {
  const query = useQuery({
    queryKey: ['task', taskId],
    queryFn: ({ signal }) => readTask(taskId ?? '', signal),
    enabled: ({ state: { data } }) => taskId !== undefined && (!data || isActive(data)),
    refetchInterval: ({ state }) => Boolean(state.data) && pauseAfter(state.dataUpdateCount),
  });
  const hasEnded = query.data !== undefined && !isActive(query.data);
  useEffect(() => {
    if (hasEnded) void refresh();
  }, [hasEnded, taskId]);
  return query;
}

/** Waits for a task that the page needs the result of, such as a dry run. Throws unless it succeeds. */
export async function resultOf(report: CallReport, signal: AbortSignal): Promise<Task> {
  for (let polls = 0; ; polls++) {
    await new Promise((resolve) => setTimeout(resolve, pauseAfter(polls)));
    const task = await readTask(taskIdOf(report), signal);
    if (task.state === 'finished') return task;
    if (!isActive(task)) throw new Error(task.error?.description ?? 'The task was canceled');
  }
}
