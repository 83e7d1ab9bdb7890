import { formatBytes, formatCount } from '../format';
import type { Tone } from '../tone';
import type { Task } from './tasks';

export type TaskGlance = Pick<Task, 'task_id' | 'action' | 'state' | 'dry_run' | 'progress_report'>;

const ACTIONS: Record<string, string> = {
  associate: 'Copy',
  unassociate: 'Remove',
  import_upload: 'Upload',
  rollback: 'Roll back',
  delete_orphans: 'Clean up',
  set_channel: 'Move channel',
  rollback_channel: 'Roll back channel',
};

const PHASES: Record<string, string> = {
  waiting_for_slot: 'Waiting for a free slot',
  metadata: 'Reading metadata',
  content: 'Downloading',
  commit: 'Making the version',
  render: 'Generating metadata',
  publish: 'Publishing',
};

/** In these the counts are those of a phase that is over. */
const CLOSING_PHASES = ['commit', 'render', 'publish'];

export const STATES: Record<Task['state'], { label: string; tone: Tone }> = {
  waiting: { label: 'Waiting', tone: 'plain' },
  running: { label: 'Running', tone: 'busy' },
  finished: { label: 'Finished', tone: 'good' },
  error: { label: 'Failed', tone: 'bad' },
  canceled: { label: 'Canceled', tone: 'plain' },
};

/** `added_count` is "Added count". */
export const inWords = (key: string): string => key.charAt(0).toUpperCase() + key.slice(1).replaceAll('_', ' ');

export const actionLabel = (action: string): string => ACTIONS[action] ?? inWords(action);

export const taskLabel = ({ action, dry_run }: TaskGlance): string =>
  `${actionLabel(action)}${dry_run ? ' (dry run)' : ''}`;

/** `fraction` is absent while the task cannot tell. */
export function progressOf({ state, progress_report: { phase, counts } }: TaskGlance): {
  text: string;
  fraction?: number;
} {
  const { bytes_done: done = 0, bytes_total: total = 0, rpm_done: packages = 0, rpm_total: all = 0 } = counts;
  if (state === 'waiting' || total === 0 || CLOSING_PHASES.includes(phase ?? ''))
    return { text: phase === undefined ? STATES[state].label : (PHASES[phase] ?? inWords(phase)) };
  const items = all > 0 ? `${formatCount(packages)} of ${formatCount(all)} packages, ` : '';
  return {
    text: `${items}${formatBytes(done)} of ${formatBytes(total)}`,
    fraction: Math.min(1, done / total),
  };
}

/** A line on what a finished task did. */
export function outcomeOf({ action, result, dry_run }: Task): string {
  if (!result) return '';
  if (dry_run || result.held_back) return 'Nothing was changed';
  if (typeof result.channel === 'string') return `${result.channel} is at ${String(result.release)}`;
  if (typeof result.snapshot === 'string') return `Snapshot ${result.snapshot}`;
  if (typeof result.release === 'string') return `Release ${result.release}`;
  if (result.unchanged) return 'Nothing new';
  const listed = Object.values((result.unit_counts ?? {}) as Record<string, number>).reduce((a, b) => a + b, 0);
  const counts = (['added', 'updated', 'removed'] as const).flatMap((verb) => {
    const count = action === 'unassociate' && verb === 'removed' ? listed : result[`${verb}_count`];
    return typeof count === 'number' && count > 0 ? `${formatCount(count)} ${verb}` : [];
  });
  const version = result.version ?? result.published_version;
  if (typeof version !== 'number') return counts.join(', ');
  return counts.length > 0 ? `Version ${version}: ${counts.join(', ')}` : `At version ${version}`;
}
