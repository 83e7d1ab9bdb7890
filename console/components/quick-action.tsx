import { useAction } from '../data/action';
import { notify } from '../data/notices';
import { type CallReport, taskIdOf } from '../data/tasks';
import { messageOf } from '../format';

interface QuickActionProps {
  label: string;
  /** Says what it acts on too, for a screen reader and the notice. */
  title: string;
  command: string;
  send(): Promise<unknown>;
}

const isReport = (reply: unknown): reply is CallReport =>
  typeof reply === 'object' && reply !== null && 'spawned_tasks' in reply && !('task_id' in reply);

/** A button for an action that needs no question first. A notice then follows it, and shows its command. */
export function QuickAction({ label, title, command, send }: QuickActionProps) {
  const action = useAction(() =>
    send().then(
      (reply) =>
        notify({ text: title, command, ...(isReport(reply) && { taskId: taskIdOf(reply), warnings: reply.warnings }) }),
      (error: unknown) => notify({ tone: 'bad', text: `${title}: ${messageOf(error)}`, command }),
    ),
  );
  return (
    <button type="button" aria-label={title} title={command} aria-disabled={action.isPending} onClick={action.run}>
      {label}
    </button>
  );
}
