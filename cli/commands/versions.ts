import type { CallReport, TaskView } from '../../shared/api/pulp/shapes';
import type { DifferenceView, SnapshotView, VersionView } from '../../shared/api/routes/versions';
import { repoPath } from '../connection/client';
import { followCall } from '../follow-task';
import { command, type Session } from '../framework/command';
import { bg, id, integer, repoId, required } from '../framework/options';
import type { Output } from '../output/output';
import { labelOf } from '../output/records';
import { printPublished } from './stages';

const name = required(id("the snapshot's name"));
const CHANGES = ['added', 'upgraded', 'downgraded', 'changed', 'removed'] as const;

function differenceLine({ change, label, previous, unit_type_id: type, title, cves }: DifferenceView): string {
  if (type === 'erratum')
    return `${label}  ${title ?? ''}${Array.isArray(cves) && cves.length > 0 ? `  [${cves.join(', ')}]` : ''}`;
  return change === 'upgraded' || change === 'downgraded' ? `${previous} -> ${label}` : label;
}

function printDifferences(out: Output, differences: DifferenceView[]): void {
  for (const type of new Set(differences.map(({ unit_type_id }) => unit_type_id))) {
    for (const change of CHANGES) {
      const lines = differences.filter((one) => one.unit_type_id === type && one.change === change).map(differenceLine);
      if (lines.length > 0) out.line(`${labelOf(type)}, ${change} (${lines.length}):\n  ${lines.join('\n  ')}\n`);
    }
  }
  if (differences.length === 0) out.line('The two versions hold the same units.');
}

async function replaceContent(
  session: Session,
  path: string,
  body: object,
  inBackground: boolean,
  sourceName: string,
): Promise<TaskView> {
  const summarise = (task: TaskView): void => {
    const { version, source_version: source, added_count: added, removed_count: removed } = task.result ?? {};
    session.out.line(
      `Version ${version} of [${task.repo_ids[0]}] holds what version ${source} of [${sourceName}] held: ${added} added, ${removed} removed.`,
    );
    printPublished(session.out, task);
  };
  return followCall(session, await session.client.post<CallReport>(path, body), { bg: inBackground, summarise });
}

export const versionCommands = [
  command({
    path: 'rpm repo versions list',
    summary: "list a repository's retained versions",
    options: { repoId },
    examples: ['--repo-id zoo'],
    async run({ client, out, options }) {
      const versions = await client.list<VersionView>(repoPath(options.repoId, 'versions/'));
      out.title(`Versions [${options.repoId}]`);
      for (const { number, ...rest } of versions) out.record({ version: number, ...rest });
      return versions;
    },
  }),
  command({
    path: 'rpm repo versions diff',
    summary: 'show what differs between two versions',
    options: { repoId, from: integer('by default the one before --to'), to: integer('by default the newest') },
    examples: ['--repo-id zoo', '--repo-id zoo --from 3 --to 7'],
    async run({ client, out, options }) {
      const differences = await client.list<DifferenceView>(repoPath(options.repoId, 'versions/diff/'), {
        query: { from: options.from, to: options.to },
      });
      printDifferences(out, differences);
      return differences;
    },
  }),
  command({
    path: 'rpm repo rollback',
    summary: "make an earlier version's content the newest version, and publish it",
    notes: "A mirror's next sync brings the upstream's content back: disable its schedule to stay.",
    options: { repoId, to: required(integer('the version to return to')), bg },
    examples: ['--repo-id zoo --to 3'],
    run(session) {
      const { options } = session;
      return replaceContent(
        session,
        repoPath(options.repoId, 'actions/rollback/'),
        { to: options.to },
        options.bg,
        options.repoId,
      );
    },
  }),
  command({
    path: 'rpm repo promote',
    summary: 'make a repository hold exactly what another holds, and publish it',
    options: {
      fromRepoId: { ...required(id('the source')), short: 'f' },
      toRepoId: { ...required(id('the destination')), short: 't' },
      at: integer("the source's version; by default its newest"),
      bg,
    },
    examples: ['--from-repo-id testing --to-repo-id stable', '--from-repo-id testing --to-repo-id stable --at 12'],
    run(session) {
      const { fromRepoId, toRepoId, at, bg: inBackground } = session.options;
      return replaceContent(
        session,
        repoPath(toRepoId, 'actions/promote/'),
        { source_repo_id: fromRepoId, at },
        inBackground,
        fromRepoId,
      );
    },
  }),
  command({
    path: 'rpm repo snapshot',
    summary: 'publish a version at a URL that never changes',
    options: { repoId, name, at: integer('the version; by default the newest'), bg },
    examples: ['--repo-id zoo --name release-1.4'],
    async run(session) {
      const { client, out, options } = session;
      const report = await client.post<CallReport>(repoPath(options.repoId, 'snapshots/'), {
        name: options.name,
        at: options.at,
      });
      const summarise = (task: TaskView): void =>
        out.line(
          `Snapshot [${options.name}] holds version ${task.result?.snapshot_version}.\nPublished at ${task.published_url}`,
        );
      return followCall(session, report, { bg: options.bg, summarise });
    },
  }),
  command({
    path: 'rpm repo snapshots list',
    summary: "list a repository's snapshots",
    options: { repoId },
    examples: ['--repo-id zoo'],
    async run({ client, out, options }) {
      const snapshots = await client.list<SnapshotView>(repoPath(options.repoId, 'snapshots/'));
      out.title(`Snapshots [${options.repoId}]`);
      for (const snapshot of snapshots) out.record(snapshot);
      return snapshots;
    },
  }),
  command({
    path: 'rpm repo snapshots delete',
    summary: 'delete a snapshot',
    options: { repoId, name, bg },
    examples: ['--repo-id zoo --name release-1.4'],
    async run(session) {
      const { client, out, options } = session;
      const report = await client.delete<CallReport>(repoPath(options.repoId, `snapshots/${options.name}/`));
      return followCall(session, report, {
        bg: options.bg,
        summarise: () => out.line(`Snapshot [${options.name}] successfully deleted`),
      });
    },
  }),
];
