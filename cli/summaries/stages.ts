import type { TaskView } from '../../shared/api/pulp/shapes';
import type { Output } from '../output/output';
import type { Stage } from '../output/progress';
import { formatBytes } from '../output/records';

/** A line such as `RPMs: 3/3 items`, as Pulp prints it. */
export const itemsLine = (label: string, total = 0, done = total): string =>
  `${`${label}:`.padEnd(11)} ${done}/${total} items`;

function bytesLine({
  bytes_done: done = 0,
  bytes_total: total = 0,
  unsized_bytes_done: unsized,
}: Record<string, number>): string {
  const more = unsized ? `, and ${formatBytes(unsized)} of files whose size is not known` : '';
  return `${formatBytes(done)} of ${formatBytes(total)}${more}`;
}

const renders = ({ progress_report: { phase } }: TaskView): boolean => phase === 'render' || phase === 'publish';

/** For any task that may end by publishing. */
export const PUBLISH_STAGES: readonly Stage[] = [
  {
    title: 'Publishing packages...',
    applies: renders,
    fraction: () => 1,
    lines: (counts) => [itemsLine('Packages', counts.packages_total)],
  },
  { title: 'Generating metadata', phase: 'render', applies: renders },
  {
    title: 'Publishing distributions...',
    phase: 'publish',
    applies: renders,
    lines: (counts, done) => (done ? [itemsLine('Distributions', counts.tree_files_total)] : []),
  },
  {
    title: (task) => `Publishing repository over ${task.published_url?.startsWith('http:') ? 'HTTP' : 'HTTPS'}`,
    applies: renders,
  },
];

export const buildsView = (task: TaskView): boolean => task.task_type === 'view';
const hasChanged = (task: TaskView): boolean => !buildsView(task) && task.result?.unchanged !== true;

export const SYNC_STAGES: readonly Stage[] = [
  { title: (task) => (buildsView(task) ? 'Applying the rules...' : 'Downloading metadata...'), phase: 'metadata' },
  {
    title: 'Downloading repository content...',
    phase: 'content',
    applies: hasChanged,
    fraction: ({ bytes_total: total = 0, bytes_done: done = 0 }) => (total > 0 ? done / total : 0),
    lines: (counts, done) => [
      itemsLine('RPMs', counts.rpm_total, done ? undefined : (counts.rpm_done ?? 0)),
      itemsLine('Delta RPMs', counts.drpm_total, done ? undefined : (counts.drpm_done ?? 0)),
      ...(done ? [] : [bytesLine(counts)]),
    ],
  },
  {
    title: 'Downloading distribution files...',
    applies: hasChanged,
    fraction: () => 1,
    lines: (counts) => [itemsLine('Distributions', counts.distribution_total)],
  },
  { title: 'Importing errata...', phase: 'commit', applies: hasChanged },
  { title: 'Importing package groups/categories...', applies: hasChanged },
  ...PUBLISH_STAGES,
];

/** Ends with the repository's URL, or with how to get one. */
export function printPublished(out: Output, task: TaskView): void {
  const how = `pith rpm repo publish run --repo-id ${task.repo_ids[0]}`;
  out.line(task.published_url ? `Published at ${task.published_url}` : `Not published. To publish: ${how}`);
}
