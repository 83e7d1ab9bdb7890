import { Link } from 'wouter-preact';
import { useAccess } from '../data/access';
import { HEALTH, type Standing } from '../data/overview';
import { publishOf, syncOf } from '../data/repository';
import { taskLabel } from '../data/task-words';
import { formatBytes, formatCount } from '../format';
import { repositoryPath, taskPath } from '../navigation';
import { Badge } from './badge';
import { QuickAction } from './quick-action';
import { Progress } from './task-status';
import { Time } from './time';

// The parts of a repository's standing, for its row in the fleet and the head of its own page.

export const HealthBadge = ({ health }: Standing) => <Badge tone={HEALTH[health].tone}>{HEALTH[health].label}</Badge>;

function changesOf({ result, added_count, updated_count, removed_count }: NonNullable<Standing['last_sync']>): string {
  if (result === 'failed' || added_count === null) return result === 'failed' ? 'failed' : 'succeeded';
  const counts = { added: added_count, updated: updated_count, removed: removed_count };
  const parts = Object.entries(counts).flatMap(([verb, count]) => (count ? `${formatCount(count)} ${verb}` : []));
  return parts.join(', ') || 'nothing new';
}

export function LastSync({ last_sync: last, last_success: success }: Standing) {
  if (!last) return null;
  const time = <Time of={last.finished} />;
  return (
    <>
      {last.task_id ? <Link href={taskPath(last.task_id)}>{time}</Link> : time}
      <small class={last.result === 'failed' ? 'bad-text' : undefined}>{changesOf(last)}</small>
      {last.result === 'failed' && success && (
        <small>
          last success <Time of={success} />
        </small>
      )}
    </>
  );
}

export const sizeText = ({ size_bytes: bytes }: Standing): string =>
  bytes === null ? 'not measured' : formatBytes(bytes);

export function NewErrata({ id, new_security_errata: count, new_since: since }: Standing) {
  if (!count) return null;
  return (
    <Link
      class="badge warn"
      href={repositoryPath(id, 'errata', { type: 'security', since })}
      title={`Security errata that joined since ${since}`}
    >
      {formatCount(count)}
    </Link>
  );
}

export function RunningTask({ task }: Standing) {
  if (!task) return null;
  return (
    <span class="running">
      <Link href={taskPath(task.task_id)}>{taskLabel(task)}</Link>
      <Progress task={task} />
    </span>
  );
}

/** A view's build can lose content, so it goes through a dialog that can ask. */
export function StandingActions({ id, kind, unpublished_versions: behind }: Standing) {
  if (!useAccess().mayPublish) return null;
  return (
    <>
      {behind > 0 && <QuickAction label="Publish" title={`Publish ${id}`} {...publishOf(id)} />}
      {kind === 'mirror' && <QuickAction label="Sync" title={`Sync ${id}`} {...syncOf(id)} />}
      {kind === 'view' && (
        <Link class="button" aria-label={`Build ${id}`} href={repositoryPath(id, 'rules', { build: 1 })}>
          Build…
        </Link>
      )}
    </>
  );
}
