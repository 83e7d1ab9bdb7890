import { getRepository } from '../repositories/records';
import { startTask } from '../tasks/lifecycle';
import type { TaskRequest } from '../tasks/task';
import type { CallReport } from './pulp/shapes';
import { callReport } from './replies';
import type { ApiRequest } from './route';

/** Starts a task in the caller's name, once its repositories are known to exist. For a route with status 202. */
export async function start(
  { services, principal }: Pick<ApiRequest, 'services' | 'principal'>,
  request: Omit<TaskRequest, 'startedBy'>,
  warnings: string[] = [],
): Promise<CallReport> {
  await Promise.all(request.repoIds.map((id) => getRepository(services, id)));
  return callReport([await startTask(services, { ...request, startedBy: principal.name })], { warnings });
}
