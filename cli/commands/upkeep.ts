import type { CallReport, TaskView } from '../../shared/api/pulp/shapes';
import type { OrphanView } from '../../shared/api/routes/orphans';
import { compareText } from '../../shared/collections';
import type { CleanupResult } from '../../shared/workflows/cleanup/request';
import type { VerifyResult } from '../../shared/workflows/verify/plan';
import type { Client } from '../connection/client';
import { CliError, EXIT } from '../errors';
import { followCall } from '../follow-task';
import { command, type Session } from '../framework/command';
import { bg, id, repoId, short, table, toggle } from '../framework/options';
import type { Stage } from '../output/progress';
import { formatBytes, plural } from '../output/records';
import { itemsLine } from '../summaries/stages';
import { COUNT_COLUMNS, ORPHAN_COLUMNS } from '../tables/units';
import { runTask } from './sync';

const FILE_STAGES: Stage[] = [
  {
    title: 'Checking files...',
    phase: 'content',
    fraction: ({ files_done: done = 0, files_total: total }) => done / (total || 1),
    lines: (counts) => [itemsLine('Files', counts.files_total, counts.files_done ?? 0)],
  },
];

function followCheck(
  session: Session & { options: { repoId: string; bg: boolean } },
  title: string,
  report: CallReport,
): Promise<TaskView> {
  const { out, options } = session;
  const summarise = (task: TaskView): void => {
    const result = task.result as VerifyResult;
    const counts = [
      `${result.downloaded_count} downloaded`,
      `${result.damaged_count} damaged`,
      `${result.repaired_count} repaired`,
    ];
    if (result.not_downloaded_count > 0) counts.push(`${result.not_downloaded_count} not yet asked for`);
    out.line(`Task Succeeded\n\nChecked ${plural(result.checked_count, 'file')}: ${counts.join(', ')}.`);
    if (result.republish) out.line('A publish has been started, to write the damaged published files again.');
  };
  return runTask(session, `${title} [${options.repoId}]`, report, { stages: FILE_STAGES, summarise, bg: options.bg });
}

function cleanupLine({
  dry_run: dryRun,
  units,
  blobs,
  versions,
  publications,
  other_objects: others,
  bytes,
}: CleanupResult): string {
  const counts = [
    plural(units, 'orphaned unit'),
    plural(blobs, 'blob'),
    plural(versions, 'old version'),
    plural(publications, 'old publication'),
    plural(others, 'other object'),
  ];
  return `${dryRun ? 'Would remove' : 'Removed'} ${counts.join(', ')}: ${formatBytes(bytes)}.`;
}

function startRemoval(
  client: Client,
  { type, unitId, dryRun }: { type?: string; unitId?: string; dryRun: boolean },
): Promise<CallReport> {
  const query = { dry_run: dryRun };
  if (!type) return client.delete('content/orphans/', { query });
  if (!unitId) return client.delete('content/orphans/:type/', { params: { type }, query });
  return client.delete('content/orphans/:type/:unitId/', { params: { type, unitId }, query });
}

const type = id('a unit type, such as rpm or erratum');

export const upkeepCommands = [
  command({
    path: 'repo download',
    summary: 'download the files that an on_demand or background repository has left for later',
    options: {
      repoId,
      verifyAll: short('a', toggle('also re-hash the stored files, and fetch the damaged ones again')),
      bg,
    },
    examples: ['--repo-id zoo'],
    async run(session) {
      const { client, options } = session;
      const report = await client.post('repositories/:repoId/actions/download/', {
        params: { repoId: options.repoId },
        body: { verify_all_units: options.verifyAll },
      });
      return followCheck(session, 'Downloading Repository', report);
    },
  }),
  command({
    path: 'rpm repo verify',
    summary: "re-hash what is stored of a repository's newest and published versions",
    options: { repoId, repair: toggle('fetch again what is damaged or missing'), bg },
    examples: ['--repo-id zoo', '--repo-id zoo --repair'],
    async run(session) {
      const { client, options } = session;
      const report = await client.post('repositories/:repoId/actions/verify/', {
        params: { repoId: options.repoId },
        body: { repair: options.repair },
      });
      return followCheck(session, 'Verifying Repository', report);
    },
  }),
  command({
    path: 'orphan list',
    summary: 'count or list the units that no retained version, snapshot or recent publication holds',
    options: { type, details: toggle('list each unit'), table },
    examples: ['', '--type rpm --details'],
    async run({ client, out, options }) {
      const counts: Record<string, number> = {};
      for await (const { type_id: name, count } of options.type ? [] : client.items('content/orphan-counts/')) {
        if (count > 0) counts[name] = (counts[name] ?? 0) + count;
      }
      const orphans: OrphanView[] = [];
      for (const name of options.type ? [options.type] : options.details ? Object.keys(counts) : []) {
        const ofType = await client.list('content/orphans/:type/', { params: { type: name } });
        counts[name] = ofType.length;
        // The server sorts each page by itself.
        for (const orphan of ofType.sort((a, b) => compareText(a.label + a._id, b.label + b._id))) orphans.push(orphan);
      }
      if (options.table && options.details) return out.table(ORPHAN_COLUMNS, orphans);
      if (options.table) {
        out.table(COUNT_COLUMNS, Object.entries(counts));
        return counts;
      }
      if (options.details)
        for (const { _id, _content_type_id, label } of orphans)
          out.record({ id: _id, type: _content_type_id, unit: label });
      out.title('Summary');
      out.record({ ...counts, total: Object.values(counts).reduce((sum, count) => sum + count, 0) });
      return options.details ? orphans : counts;
    },
  }),
  command({
    path: 'orphan remove',
    summary: 'remove orphans and their files',
    notes:
      '--all is the clean-up that also runs daily: it prunes old versions and publications, and abandoned uploads, too.',
    options: {
      all: toggle('all of them'),
      type,
      unitId: id('with --type: only this one'),
      dryRun: toggle('count, and remove nothing'),
      bg,
    },
    examples: ['--all --dry-run', '--type rpm'],
    async run(session) {
      const { client, out, options } = session;
      if (options.all === Boolean(options.type) || (options.unitId && !options.type))
        throw new CliError('Give either --all, or --type with or without --unit-id', EXIT.usage);
      const report = await startRemoval(client, options);
      return followCall(session, report, {
        bg: options.bg,
        summarise: (task) => out.line(cleanupLine(task.result as CleanupResult)),
      });
    },
  }),
];
