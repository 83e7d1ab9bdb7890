import { mayCancel } from '../../model/access/task-reach';
import { isEnded, isSync, type Task } from '../../model/tasks/task';
import { snapshotPath } from '../../model/versions/snapshots';
import { pulpError, taskHref } from '../replies';
import type { ApiRequest } from '../route';
import type { ClientKind } from './client-kind';
import { publishedUrl } from './links';
import type { TaskView } from './shapes';
import { importerReport, pulpResult } from './task-reports';

export const REPOSITORY_TAG = 'pulp:repository:';

export function tagsOf({ repoIds, groupId, action }: Task): string[] {
  const group = groupId === undefined ? [] : [`pulp:repository_group:${groupId}`];
  return [...repoIds.map((id) => REPOSITORY_TAG + id), ...group, `pulp:action:${action}`];
}

function urlOf({ result, repoIds }: Task, contentUrl: string): string | null {
  const { relative_url: relativeUrl, export_path: exportPath, channel_path: channelPath, snapshot } = result;
  if (typeof relativeUrl === 'string') return publishedUrl(contentUrl, relativeUrl);
  const path = typeof snapshot === 'string' ? snapshotPath(repoIds[0] ?? '', snapshot) : (exportPath ?? channelPath);
  return typeof path === 'string' ? `${contentUrl}/pulp/${path}/` : null;
}

function failureOf(
  { error, action, progress: { phase } }: Task,
  client: ClientKind,
): Pick<TaskView, 'error' | 'traceback'> {
  if (error === undefined) return { error: null, traceback: null };
  if (client !== 'pulp') return { error: pulpError(error), traceback: null };
  return {
    error: pulpError(phase === 'metadata' ? `Error retrieving metadata: ${error}` : error),
    traceback: `The ${action} task failed${phase ? ` in its ${phase} phase` : ''}`,
  };
}

export function taskView(
  task: Task,
  { contentUrl, client, principal }: Pick<ApiRequest, 'contentUrl' | 'client' | 'principal'>,
): TaskView {
  // The CLI prints a task's result, in which Pulp's reports would say everything a second time.
  const withReports = client !== 'pith';
  const hasResult = Object.keys(task.result).length > 0;
  return {
    _href: taskHref(task.id),
    task_id: task.id,
    task_type: task.workflow,
    state: task.state,
    dry_run: task.dryRun ?? task.result.dry_run === true,
    cancelable: !isEnded(task.state) && !task.committing && mayCancel(principal, task),
    tags: tagsOf(task),
    action: task.action,
    repo_ids: task.repoIds,
    group_id: task.groupId ?? null,
    started_by: task.startedBy,
    message: task.message ?? null,
    created: task.created,
    start_time: task.started ?? null,
    finish_time: task.finished ?? null,
    progress_report: {
      ...task.progress,
      ...(withReports && isSync(task) && { yum_importer: importerReport(task) }),
    },
    result: hasResult ? { ...(withReports && pulpResult(task)), ...task.result } : null,
    published_url: urlOf(task, contentUrl),
    warnings: task.warnings,
    warning_count: task.warningCount,
    ...failureOf(task, client),
    exception: null,
    spawned_tasks: [],
  };
}
