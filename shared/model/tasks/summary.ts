import type { NewErrata, Task } from './task';

const MAX_CAUSE_CHARACTERS = 1000;

function describe({ id, action, repoIds, groupId, state, error = '', result }: Task): string | undefined {
  const subject = groupId ?? repoIds[0];
  const what = `The ${action} task${subject === undefined ? '' : ` of [${subject}]`}`;
  const details = `See: pith tasks details --task-id ${id}`;
  if (state === 'error')
    return `${what} failed: ${error.slice(0, MAX_CAUSE_CHARACTERS).replace(/\.$/, '')}. ${details}`;
  const { new_security_errata: errata = [], new_security_errata_count: count = 0 } = result as Partial<NewErrata>;
  if (state !== 'finished' || count === 0) return undefined;
  const named = errata.map(({ id, severity }) => (severity ? `${id} (${severity})` : id));
  const more = count > named.length ? ` and ${count - named.length} more` : '';
  return `${what} brought ${count} new security ${count === 1 ? 'erratum' : 'errata'}: ${named.join(', ')}${more}`;
}

/**
 * A sentence about a task that someone should hear of: a failure, or a sync with new security errata. EventBridge puts
 * it into a message without escaping it, so it is one line with no double quote or backslash.
 */
export function summaryOf(task: Task): string | undefined {
  if (task.dryRun) return undefined;
  return describe(task)
    ?.replace(/[\p{Cc}\p{Cs}\s]+/gu, ' ')
    .replaceAll('"', "'")
    .replaceAll('\\', '/');
}
