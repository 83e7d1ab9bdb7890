import type { HistoryEntry } from '../../shared/api/routes/history';
import { command, type Invocation } from '../framework/command';
import { choice, id, integer, type OptionValues, repoId, short, table, text, toggle } from '../framework/options';
import { pick } from '../output/records';
import { historyColumns } from '../tables/tasks';

const DEFAULT_LIMIT = 5;
const FIELDS = ['repo_id', 'distributor_id', 'result', 'started', 'completed'];
const SYNC_FIELDS = ['added_count', 'removed_count', 'updated_count'];
const DETAIL_FIELDS = ['task_id', 'started_by', 'summary'];

const historyOptions = {
  repoId,
  limit: integer(`how many to show; ${DEFAULT_LIMIT} unless given`, 1),
  sort: choice(['ascending', 'descending'], 'by start time; descending unless given'),
  startDate: text('date', 'only those started on or after this ISO 8601 date or time'),
  endDate: text('date', 'only those started on or before it'),
  details: short('d', toggle("show each one's task and full result")),
  table,
};

function historyQuery({ limit = DEFAULT_LIMIT, sort, startDate, endDate }: OptionValues<typeof historyOptions>) {
  return { limit, sort, start_date: startDate, end_date: endDate };
}

function showHistory(
  { out, options }: Invocation<typeof historyOptions>,
  title: 'Sync' | 'Publish',
  entries: HistoryEntry[],
) {
  if (options.table) return out.table(historyColumns(title === 'Sync', options.details), entries);
  out.title(`${title} History [${options.repoId}]`);
  for (const entry of entries) {
    const more = [...(entry.error_message ? ['error_message'] : []), ...(options.details ? DETAIL_FIELDS : [])];
    out.record(pick(entry, [...FIELDS, ...SYNC_FIELDS, ...more]));
  }
  return entries;
}

export const historyCommands = [
  command({
    path: 'repo history sync',
    summary: "show a repository's past syncs",
    options: historyOptions,
    examples: ['--repo-id zoo --start-date 2024-03-01 --limit 20'],
    async run(session) {
      const { client, options } = session;
      const entries = await client.list('repositories/:repoId/history/sync/', {
        params: { repoId: options.repoId },
        query: historyQuery(options),
      });
      return showHistory(session, 'Sync', entries);
    },
  }),
  command({
    path: 'repo history publish',
    summary: "show a repository's past publishes",
    options: { ...historyOptions, distributorId: id('yum_distributor, or export_distributor for exports') },
    examples: ['--repo-id zoo'],
    async run(session) {
      const { client, options } = session;
      const entries = await client.list('repositories/:repoId/history/publish/:distributorId/', {
        params: { repoId: options.repoId, distributorId: options.distributorId ?? 'yum_distributor' },
        query: historyQuery(options),
      });
      return showHistory(session, 'Publish', entries);
    },
  }),
];
