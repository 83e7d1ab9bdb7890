import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../data/action';
import { type Notice, notify } from '../data/notices';
import type { Preview } from '../data/previews';
import type { Guard } from '../data/repository';
import { type CallReport, isActive, type Task, taskIdOf, useTask } from '../data/tasks';
import { messageOf } from '../format';
import { Command } from './command';
import { Form } from './form';
import { Callout, Failure, Warnings } from './states';
import { TaskStatus } from './task-status';

interface TaskFormProps {
  /** Says what it does, in the notice that follows the task if the user leaves before it ends. */
  title: string;
  submit: string;
  command: string;
  /** Called again, with `accept_loss`, if the server holds the change back and the user agrees to the loss. */
  send(guard: Guard): Promise<CallReport>;
  isReady?: boolean;
  /** The dry run that the user is shown. If that is out of date the server changes nothing, and it is run again. */
  preview?: Preview;
  /** What the button says and does once the task has succeeded. */
  done: { label: string; onClick(): void };
  /** Called once for each task that ends and was not held back. */
  onEnd?(task: Task): void;
  /** The fields, and what else the user should see first. They go once the task has succeeded. */
  children?: ComponentChildren;
}

interface HeldBack {
  held_back?: boolean;
  outdated?: boolean;
  loss_id?: string;
  losses?: { message: string }[];
  undo?: string;
}

function WhyHeldBack({ outdated, losses = [], undo }: HeldBack) {
  if (outdated) {
    return (
      <Callout tone="bad">
        <b>Nothing has changed, because the preview was out of date</b>
        <p>Something else has changed meanwhile. Look at the new preview above.</p>
      </Callout>
    );
  }
  return (
    <Callout tone="bad">
      <b>Nothing has changed yet, because this would lose content</b>
      {losses.map(({ message }) => (
        <p key={message}>{message}</p>
      ))}
      {undo && <p>{undo}</p>}
    </Callout>
  );
}

/** Starts a task and follows it. Like the CLI on a terminal, it asks before content is lost. */
export function TaskForm({
  title,
  submit,
  command,
  send,
  isReady = true,
  preview,
  done,
  onEnd,
  children,
}: TaskFormProps) {
  // What has been set off outlives the form, and a notice then takes over.
  const leaving = useRef<{ hasLeft?: boolean; notice?: Notice }>({}).current;
  const start = useAction(async (): Promise<{ taskId: string; warnings: string[] }> => {
    leaving.notice = { text: `${title}: still being sent. Keep this browser tab open.` };
    try {
      const report = await send({
        stop_on_loss: true,
        accept_loss: result.loss_id,
        preview_id: preview?.data?.result.preview_id,
      });
      const started = { taskId: taskIdOf(report), warnings: report.warnings };
      leaving.notice = { text: title, command, ...started };
      return started;
    } catch (error) {
      leaving.notice = leaving.hasLeft ? { tone: 'bad', text: `${title}: ${messageOf(error)}`, command } : undefined;
      throw error;
    } finally {
      if (leaving.hasLeft && leaving.notice) notify(leaving.notice);
    }
  });
  useEffect(
    () => () => {
      leaving.hasLeft = true;
      if (leaving.notice) notify(leaving.notice);
    },
    [],
  );

  const query = useTask(start.data?.taskId);
  const task = query.data;
  const ended = task && !isActive(task) ? task : undefined;
  const result: HeldBack = (ended?.state === 'finished' && ended.result) || {};
  const hasSucceeded = ended?.state === 'finished' && !result.held_back;
  const isBusy = start.isPending || (start.data !== undefined && !ended);
  const mayStart = isReady && !isBusy && (!preview || (preview.isSuccess && !preview.isFetching));
  useLayoutEffect(() => {
    if (!ended) return;
    leaving.notice = undefined;
    if (result.outdated) void preview?.refetch();
    if (!result.held_back) onEnd?.(ended);
  }, [ended?.task_id]);

  const isAsking = result.held_back && !result.outdated;
  return (
    <Form onSubmit={() => (hasSucceeded ? done.onClick() : mayStart && start.run())}>
      {!hasSucceeded && (
        <fieldset class="stack" disabled={isBusy}>
          {children}
        </fieldset>
      )}
      <Command text={command} />
      {start.error && <Failure what="That did not work" error={start.error} />}
      <Warnings list={start.data?.warnings ?? []} />
      {result.held_back ? <WhyHeldBack {...result} /> : start.data && <TaskStatus query={query} />}
      <div class="row">
        <button type="submit" class={isAsking ? 'danger' : 'primary'} aria-disabled={!hasSucceeded && !mayStart}>
          {hasSucceeded ? done.label : isAsking ? 'Go on anyway' : submit}
        </button>
      </div>
    </Form>
  );
}
