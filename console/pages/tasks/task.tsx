import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { Severity } from '../../components/badge';
import { Command } from '../../components/command';
import { OutsideLink } from '../../components/links';
import { Facts, Page, Section } from '../../components/page';
import { Loaded } from '../../components/states';
import { TaskLists } from '../../components/task-lists';
import { Progress, StateBadge, TaskTrouble } from '../../components/task-status';
import { ExactTime } from '../../components/time';
import { inWords, outcomeOf, taskLabel } from '../../data/task-words';
import { isActive, type Task, useTask } from '../../data/tasks';
import { formatBytes, formatCount, formatDuration } from '../../format';
import { repositoryPath } from '../../navigation';
import { Subject, TaskActions } from './task-actions';

/** Those of a result's values that are not lists, zero or false. */
function figuresOf({ result }: Task): Record<string, string> {
  const figures = Object.entries(result ?? {}).flatMap(([key, value]): [string, string][] => {
    if (!value || typeof value === 'object') return [];
    const number = typeof value === 'number' && (key.endsWith('bytes') ? formatBytes : formatCount)(value);
    return [[inWords(key.replace(/_count$/, '')), number || (value === true ? 'Yes' : String(value))]];
  });
  return Object.fromEntries(figures);
}

function Result({ task }: { task: Task }) {
  const errata = (task.result?.new_security_errata ?? []) as { id: string; severity?: string }[];
  const figures = figuresOf(task);
  if (Object.keys(figures).length === 0) return null;
  return (
    <Section title="Result">
      <div class="card padded">
        <Facts across facts={figures} />
      </div>
      {errata.length > 0 && (
        <div class="words">
          <span class="muted">New security errata</span>
          {errata.map(({ id, severity }) => (
            <span key={id}>
              <Link href={repositoryPath(task.repo_ids[0] ?? '', 'errata', { name: id })}>{id}</Link>{' '}
              <Severity of={severity} />
            </span>
          ))}
        </div>
      )}
      {task.result?.unit_counts !== undefined && !task.result.held_back && <TaskLists task={task} />}
    </Section>
  );
}

function Details({ task }: { task: Task }) {
  const { start_time: started, finish_time: finished, published_url: url } = task;
  const isFinished = task.state === 'finished';
  return (
    <>
      {isActive(task) && <Progress task={task} />}
      <TaskTrouble task={task} />
      <div class="card padded">
        <Facts
          facts={{
            Of: (task.group_id ?? task.repo_ids[0]) && <Subject task={task} />,
            Outcome: isFinished && outcomeOf(task),
            'Failed in the phase': task.error && task.progress_report.phase,
            Message: task.message && <span class="prose">{task.message}</span>,
            'Started by': task.started_by,
            Created: <ExactTime of={task.created} />,
            Took: started && finished && formatDuration(started, finished),
            Published: isFinished && !task.dry_run && url && <OutsideLink href={url} />,
          }}
        />
      </div>
      {isFinished && <Result task={task} />}
      <Command text={command('tasks details', { taskId: task.task_id })} />
    </>
  );
}

export function TaskPage({ id }: { id: string }) {
  const query = useTask(id);
  const task = query.data;
  return (
    <Page
      title={task ? taskLabel(task) : 'Task'}
      badges={task && <StateBadge task={task} />}
      actions={task && <TaskActions task={task} />}
    >
      <Loaded query={query} what="the task">
        {(loaded) => <Details task={loaded} />}
      </Loaded>
    </Page>
  );
}
