import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { useAction } from '../data/action';
import type { Guard } from '../data/repository';
import { type CallReport, isActive, type Task, taskIdOf, useTask } from '../data/tasks';
import { Command } from './command';
import { Form } from './form';
import { Callout, Failure, Warnings } from './states';
import { TaskStatus } from './task-status';

interface TaskFormProps {
  submit: string;
  command: string;
  /** Called again, with `accept_loss`, if the server holds the change back and the user agrees to the loss. */
  send(guard: Guard): Promise<CallReport>;
  isReady?: boolean;
  /** What the button says and does once the task has succeeded. */
  done: { label: string; onClick(): void };
  /** Called once for each task that ends and was not held back. */
  onEnd?(task: Task): void;
  /** The fields, and what else the user should see first. They go once the task has succeeded. */
  children?: ComponentChildren;
}

interface HeldBack {
  held_back?: boolean;
  loss_id?: string;
  losses?: { message: string }[];
  undo?: string;
}

/** Starts a task and follows it. Like the CLI on a terminal, it asks before content is lost. */
export function TaskForm({ submit, command, send, isReady = true, done, onEnd, children }: TaskFormProps) {
  const start = useAction(async (): Promise<{ taskId: string; warnings: string[] }> => {
    const report = await send({ stop_on_loss: true, accept_loss: result.loss_id });
    return { taskId: taskIdOf(report), warnings: report.warnings };
  });
  const query = useTask(start.data?.taskId);
  const task = query.data;
  const isBusy = start.isPending || (start.data !== undefined && (!task || isActive(task)));
  const result: HeldBack = (task?.state === 'finished' && task.result) || {};
  const hasSucceeded = task?.state === 'finished' && !result.held_back;
  const ended = task && !isActive(task) && !result.held_back ? task : undefined;
  useEffect(() => ended && onEnd?.(ended), [ended?.task_id]);

  function proceed(): void {
    if (hasSucceeded) done.onClick();
    else if (isReady && !isBusy) start.run();
  }

  const label = result.held_back ? 'Go on anyway' : submit;
  return (
    <Form onSubmit={proceed}>
      {!hasSucceeded && (
        <fieldset class="stack" disabled={isBusy}>
          {children}
        </fieldset>
      )}
      <Command text={command} />
      {start.error && <Failure what={`${submit} did not start`} error={start.error} />}
      <Warnings list={start.data?.warnings ?? []} />
      {result.held_back ? (
        <Callout tone="bad">
          <b>Nothing has changed yet, because this would lose content</b>
          {result.losses?.map(({ message }) => (
            <p key={message}>{message}</p>
          ))}
          {result.undo && <p>{result.undo}</p>}
        </Callout>
      ) : (
        start.data && <TaskStatus query={query} />
      )}
      <div class="row">
        <button
          type="submit"
          class={result.held_back ? 'danger' : 'primary'}
          aria-disabled={!hasSucceeded && (isBusy || !isReady)}
        >
          {hasSucceeded ? done.label : label}
        </button>
      </div>
    </Form>
  );
}
