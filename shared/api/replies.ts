import { API_PREFIX } from '../constants';
import { PithError } from '../errors';
import { Faulty } from '../formats/declared/faults';
import { log } from '../log';
import type { Task } from '../model/tasks/task';
import type { CallReport, ErrorView } from './pulp/shapes';

const PULP_ERROR_CODE: Record<number, string> = {
  400: 'PLP0015',
  401: 'PLP0025',
  403: 'PLP0026',
  404: 'PLP0009',
  409: 'PLP0018',
};

export function jsonReply(json: string | Buffer, status = 200, headers: Record<string, string> = {}): Response {
  return new Response(json as string | Buffer<ArrayBuffer>, {
    status,
    headers: { 'content-type': 'application/json; charset=utf-8', 'cache-control': 'no-store', ...headers },
  });
}

export function pulpError(description: string, status = 500) {
  return { code: PULP_ERROR_CODE[status] ?? 'PLP0000', description, data: {}, sub_errors: [] };
}

/** Only a `PithError` is known to hold no secret, so any other goes to the log and not to the client. */
export function errorReply(
  error: Error,
  { method, path }: { method: string; path: string },
  requestId?: string,
  givenStatus?: number,
) {
  const known = error instanceof PithError;
  if (!known) log.error('request failed', { method, path, requestId, error: error.message, stack: error.stack });
  const status = givenStatus ?? (known ? error.httpStatus : 500);
  const message = known ? error.message : `The server failed; its log has the cause under request ${requestId ?? path}`;
  const body: ErrorView = {
    _href: path,
    http_request_method: method,
    http_status: status,
    error_message: message,
    error: { ...pulpError(message, status), ...(error instanceof Faulty && { data: { faults: error.toJSON() } }) },
    exception: null,
    traceback: null,
  };
  // Some clients send their password only once they are challenged.
  return jsonReply(JSON.stringify(body), status, status === 401 ? { 'www-authenticate': 'Basic realm="Pith"' } : {});
}

export const taskHref = (id: string): string => `${API_PREFIX}tasks/${id}/`;

/** The reply to a request that has started a task. */
export function callReport({ id }: Task, warnings: string[] = []): CallReport {
  return { result: null, error: null, spawned_tasks: [{ _href: taskHref(id), task_id: id }], warnings };
}

/** The same form, for a request that is done by the time of its reply. */
export function reportWithoutTask<Result>(done: { result: Result; warnings: string[] }): CallReport<Result> {
  return { result: done.result, error: null, spawned_tasks: [], warnings: done.warnings };
}
