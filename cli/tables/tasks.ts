import type { TaskView } from '../../shared/api/pulp/shapes';
import type { HistoryEntry } from '../../shared/api/routes/history';
import type { ScheduleView } from '../../shared/api/routes/schedules';
import type { Column } from '../output/table';
import { progressOf } from '../summaries/task-progress';
import { cellOf, field } from './fields';

export const TASK_COLUMNS: Column<TaskView>[] = [
  field('task_id', 'id'),
  field('state'),
  field('action'),
  { header: 'on', cell: (task) => task.group_id ?? cellOf(task.repo_ids) },
  { header: 'progress', cell: (task) => progressOf(task) ?? task.error?.description ?? '' },
  // Last, since beside the long id a narrow window has no room for it.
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
  field('error_message', 'error'),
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
