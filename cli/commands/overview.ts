import type { StandingView } from '../../shared/api/routes/overview';
import { command } from '../framework/command';
import { hidden, table } from '../framework/options';
import { formatBytes } from '../output/records';
import type { Column } from '../output/table';
import { progressOf } from '../summaries/task-progress';

function noteOf({ task, health_reason: reason }: StandingView): string {
  return task ? `${task.action}: ${progressOf(task) ?? task.state}` : (reason ?? '');
}

/** Only the last cell can hold a blank, so that `awk` finds the others. */
const COLUMNS: readonly Column<StandingView>[] = [
  { header: 'id', cell: ({ id }) => id },
  { header: 'health', cell: ({ health }) => health },
  { header: 'synced', cell: ({ last_sync: last }) => last?.finished ?? '' },
  { header: 'result', cell: ({ last_sync: last }) => last?.result ?? '' },
  { header: 'next', cell: ({ next_run }) => next_run ?? '' },
  { header: 'packages', cell: ({ packages }) => packages },
  {
    header: 'size',
    cell: ({ size_bytes: bytes }) => (bytes === null ? '' : formatBytes(bytes).replace(' ', '')),
    right: true,
  },
  { header: 'sec', cell: ({ new_security_errata: count }) => count ?? '', right: true },
  { header: 'unpub', cell: ({ unpublished_versions }) => unpublished_versions },
  { header: 'note', cell: noteOf },
];

export const overviewCommands = [
  command({
    path: 'overview',
    summary: 'show how each repository stands, one row each',
    notes: `SEC counts the security errata that joined in the last week. UNPUB is how many versions clients are
behind. NOTE is a running task's progress, or else what is wrong.`,
    options: { table: hidden(table) },
    examples: ['', `| awk 'NR > 1 && $2 != "ok"'`],
    async run({ client, out }) {
      const standings = await client.list('overview/');
      out.table(COLUMNS, standings);
      return standings;
    },
  }),
];
