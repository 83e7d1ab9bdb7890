import type { UseQueryResult } from '@tanstack/preact-query';
import { Link } from 'wouter-preact';
import { outcomeOf, progressOf, STATES, type TaskGlance, taskLabel } from '../data/task-words';
import { isActive, type Task } from '../data/tasks';
import { taskPath } from '../navigation';
import { Badge } from './badge';
import { Callout, Loaded, Warnings } from './states';

export function Progress({ task }: { task: TaskGlance }) {
  const { text, fraction } = progressOf(task);
  return (
    <span class="progress">
      {/* Without a new element, the bar would keep its last value. */}
      <progress
        key={String(fraction === undefined)}
        aria-label={`${taskLabel(task)}: progress`}
        {...(fraction !== undefined && { value: fraction })}
      />
      <small>{text}</small>
    </span>
  );
}

export function StateBadge({ task }: { task: Task }) {
  const { label, tone } = STATES[task.state];
  return task.result?.held_back ? <Badge tone="warn">Held back</Badge> : <Badge tone={tone}>{label}</Badge>;
}

export const TaskTrouble = ({ task }: { task: Task }) => (
  <>
    {task.error && (
      <Callout tone="bad">
        <p class="prose">{task.error.description}</p>
      </Callout>
    )}
    <Warnings list={task.warnings} total={task.warning_count} />
  </>
);

/** A task that the user has just started. */
export const TaskStatus = ({ query }: { query: UseQueryResult<Task> }) => (
  <Loaded query={query} what="the task">
    {(task) => (
      <div class="stack tight">
        <div class="row" role="status">
          <StateBadge task={task} />
          {task.state === 'finished' && <span>{outcomeOf(task)}</span>}
          <Link href={taskPath(task.task_id)}>Details</Link>
        </div>
        {isActive(task) && <Progress task={task} />}
        <TaskTrouble task={task} />
      </div>
    )}
  </Loaded>
);
