import type { TaskView } from '../../shared/api/pulp/shapes';
import type { HistoryEntry } from '../../shared/api/routes/history';
import type { ScheduleView } from '../../shared/api/routes/schedules';
import type { Column } from '../output/table';
import { progressOf } from '../summaries/task-progress';
import { cellOf, field } from './fields';

/** Pith's own messages put lists on lines of their own. */
const flowed = (message: string | null = ''): string => message?.replace(/\s*\n\s*/g, ' ') ?? '';

function troubleOf({ error_message: error, summary: { broken_count: broken } }: HistoryEntry): string {
  return !error && broken ? `left out ${broken} that could not be downloaded` : flowed(error);
}

export const TASK_COLUMNS: Column<TaskView>[] = [
  field('task_id', 'id'),
  field('state'),
  field('action'),
  { header: 'on', cell: (task) => task.group_id ?? cellOf(task.repo_ids) },
  {
    header: 'progress',
    cell: (task) =>
      progressOf(task) ?? flowed(task.error?.description ?? (task.dry_run ? 'dry run' : task.warnings[0])),
  },
  field('start_time', 'started'),
];

const SYNC_COUNTS: Column<HistoryEntry>[] = [
  field('added_count', 'added'),
  field('updated_count', 'updated'),
  field('removed_count', 'removed'),
];

export const historyColumns = (isSync: boolean, details: boolean): Column<HistoryEntry>[] => [
  field('task_id', 'task'),
  field('result'),
  field('started'),
  ...(details ? [field<HistoryEntry>('completed'), field<HistoryEntry>('started_by', 'by')] : []),
  ...(isSync ? SYNC_COUNTS : []),
  { header: 'error', cell: troubleOf },
];

type ScheduleRow = ScheduleView & { repo_id?: string };

const SCHEDULE_DETAILS: Column<ScheduleRow>[] = [
  field('remaining_runs', 'remaining'),
  field('consecutive_failures', 'failures'),
  field('failure_threshold', 'threshold'),
];

export const scheduleColumns = (details: boolean): Column<ScheduleRow>[] => [
  field('_id', 'id'),
  field('repo_id', 'repository'),
  field('enabled'),
  field('last_run_at', 'last_run'),
  field('next_run'),
  ...(details ? SCHEDULE_DETAILS : []),
  { header: 'schedule', cell: ({ schedule, time_zone: zone }) => (zone ? `${schedule} (${zone})` : schedule) },
];
