import { type Caller, reachedRepositories } from '../model/access/reach';
import { startTask } from '../model/tasks/lifecycle';
import type { TaskRequest } from '../model/tasks/task';
import type { CallReport } from './pulp/shapes';
import { callReport } from './replies';

function messageIn(body: unknown): string | undefined {
  const message = typeof body === 'object' && body !== null && 'message' in body && body.message;
  return typeof message === 'string' && message.trim() !== '' ? message : undefined;
}

/**
 * Starts a task in the caller's name, bound to the repositories that have its ids now, and with the `message` of the
 * request's body. For a route with status 202.
 */
export async function start(
  { services, principal, taskId, body }: Caller & { taskId?: string; body?: unknown },
  request: Omit<TaskRequest, 'startedBy' | 'message'>,
  warnings: string[] = [],
): Promise<CallReport> {
  const repositories = await reachedRepositories({ services, principal }, request.repoIds);
  const repoUids = repositories.map(({ uid }) => uid);
  return callReport(
    await startTask(services, {
      id: taskId,
      ...request,
      repoUids,
      startedBy: principal.name,
      message: messageIn(body),
    }),
    warnings,
  );
}
