import { useEffect, useState } from 'preact/hooks';
import { Command } from '../components/command';
import { Warnings } from '../components/states';
import { TaskStatus } from '../components/task-status';
import { dismiss, type Notice, notices } from '../data/notices';
import { useStore } from '../data/store';
import { useTask } from '../data/tasks';

const SHOWN_MILLISECONDS = 12_000;

function NoticeCard({ id, tone, text, warnings = [], command, taskId }: Notice & { id: number }) {
  const task = useTask(taskId);
  const [isHeld, setHeld] = useState(false);
  const isDone = taskId === undefined || (task.data?.state === 'finished' && task.data.warning_count === 0);
  // What went wrong stays until it is dismissed.
  const mayGo = isDone && tone !== 'bad' && warnings.length === 0 && !isHeld;
  useEffect(() => {
    const timer = mayGo ? setTimeout(() => dismiss(id), SHOWN_MILLISECONDS) : undefined;
    return () => clearTimeout(timer);
  }, [mayGo, id]);
  return (
    <li
      class={`notice card ${tone ?? ''}`}
      onPointerEnter={() => setHeld(true)}
      onPointerLeave={() => setHeld(false)}
      onFocusIn={() => setHeld(true)}
    >
      <div class="spread">
        <b>{text}</b>
        <button type="button" class="quiet" aria-label="Dismiss" onClick={() => dismiss(id)}>
          ×
        </button>
      </div>
      <Warnings list={warnings} />
      {taskId && <TaskStatus query={task} />}
      {command && <Command text={command} />}
    </li>
  );
}

export const Notices = () => (
  <aside class="notices" aria-label="Notices" aria-live="polite">
    <ul>
      {useStore(notices).map((notice) => (
        <NoticeCard key={notice.id} {...notice} />
      ))}
    </ul>
  </aside>
);
