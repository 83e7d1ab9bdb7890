import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { RepositoryLink } from '../../components/links';
import { QuickAction } from '../../components/quick-action';
import { type Access, useAccess } from '../../data/access';
import { publishOf, syncOf } from '../../data/repository';
import { api } from '../../data/session';
import { taskLabel } from '../../data/task-words';
import { isActive, type Task } from '../../data/tasks';
import { releasesPath, repositoryPath } from '../../navigation';

/** A request to send, or the page on which the user first sees what it would do now. */
type Again = { command: string; send(): Promise<unknown> } | { href: string };

/** Only for a task whose request follows from the task itself. A sync takes the repository's present settings. */
function againOf(task: Task, { mayPublish, mayWrite }: Access): Again | undefined {
  const {
    action,
    task_type: type,
    group_id: groupId,
    repo_ids: [repoId = ''],
    result,
  } = task;
  if (isActive(task) || task.dry_run || !mayPublish) return undefined;
  const params = { repoId };
  if (action === 'sync')
    return type === 'view' ? { href: repositoryPath(repoId, 'rules', { build: 1 }) } : syncOf(repoId);
  if (action === 'publish') return publishOf(repoId);
  if (action === 'verify' && mayWrite)
    return {
      command: command('rpm repo verify', params),
      send: () => api.post('repositories/:repoId/actions/verify/', { params }),
    };
  if (action === 'download' && mayWrite)
    return {
      command: command('repo download', params),
      send: () => api.post('repositories/:repoId/actions/download/', { params }),
    };
  if (task.state === 'finished') return undefined;
  if (action === 'import_upload') return { href: repositoryPath(repoId, 'upload') };
  if (action === 'rollback' && mayWrite) return { href: repositoryPath(repoId, 'versions') };
  if (type !== 'release' || !groupId) return undefined;
  const { channel, release } = (result ?? {}) as Record<string, string | undefined>;
  const dialog = {
    create_release: { create: 1 },
    set_channel: { promote: channel, release },
    rollback_channel: { rollback: channel },
  }[action];
  return { href: releasesPath(groupId, dialog) };
}

/** The id may have passed to another repository since the task, or a mirror have become a view. */
async function requireSameSubject({ action, created, repo_ids: [repoId = ''] }: Task): Promise<void> {
  const repository = await api.get('repositories/:repoId/', { params: { repoId } });
  if (repository.created > created) throw new Error('That task was of an earlier repository with this id');
  if (action === 'sync' && repository.view) throw new Error('It is now a view. Preview and build it on its page');
}

export function TaskActions({ task }: { task: Task }) {
  const again = againOf(task, useAccess());
  const taskId = task.task_id;
  const subject = `${taskLabel(task).toLowerCase()} of ${task.group_id ?? task.repo_ids[0] ?? 'the installation'}`;
  if (task.cancelable) {
    const send = () => api.delete('tasks/:taskId/', { params: { taskId } });
    return (
      <QuickAction
        label="Cancel"
        title={`Cancel the ${subject}`}
        command={command('tasks cancel', { taskId })}
        send={send}
      />
    );
  }
  if (!again) return null;
  return 'href' in again ? (
    <Link class="button" href={again.href}>
      Run again…
    </Link>
  ) : (
    <QuickAction
      label="Run again"
      title={`Run again: the ${subject}`}
      command={again.command}
      send={() => requireSameSubject(task).then(() => again.send())}
    />
  );
}

export function Subject({
  task: {
    group_id: groupId,
    repo_ids: [repoId],
  },
}: {
  task: Task;
}) {
  if (groupId) return <Link href={releasesPath(groupId)}>group {groupId}</Link>;
  return repoId ? <RepositoryLink id={repoId} /> : null;
}
