import type { TaskView } from '../../shared/api/pulp/shapes';
import { CliError } from '../errors';
import { DRY_RUN_NOTICE, followCall } from '../follow-task';
import { command, type Session } from '../framework/command';
import { bg, hidden, id, late, list, repoId, required, table, toggle, value } from '../framework/options';
import { dryRun, followEdit, force, type GuardOptions, guardOptions, type SendEdit, yes } from '../guarded';
import { printDifferences } from '../summaries/differences';
import { printPublished } from '../summaries/stages';
import { printVerdicts } from '../summaries/verdicts';
import { versionRecord } from '../summaries/versions';
import { SNAPSHOT_COLUMNS } from '../tables/repositories';
import { DIFFERENCE_COLUMNS } from '../tables/units';
import { VERSION_COLUMNS } from '../tables/versions';
import { runDeletion } from './deletion';
import { message } from './message';

const name = required(id("the snapshot's name"));

/** A number is sent as one, which is all that an older server takes. */
const versionName = (help: string) =>
  value('version', `${help}. A number, a snapshot's name or a date`, (given, flag) => {
    const name = given.trim();
    if (name === '') throw new CliError(`${flag} must be a version's number, a snapshot's name or a date`);
    return /^\d{1,15}$/.test(name) ? Number(name) : name;
  });

function replaceContent(
  session: Session & { options: GuardOptions },
  { from, to }: { from: string; to: string },
  send: SendEdit,
): Promise<TaskView> {
  const { out, options } = session;
  const summarise = (task: TaskView): void => {
    const { version, source_version: source, added_count: added, removed_count: removed } = task.result ?? {};
    const outcome = `what version ${source} of [${from}] held: ${added} added, ${removed} removed.`;
    out.line(
      options.dryRun ? `Repository [${to}] would hold ${outcome}` : `Version ${version} of [${to}] holds ${outcome}`,
    );
    printVerdicts(out, task);
    if (options.dryRun) out.line(DRY_RUN_NOTICE);
    else printPublished(out, task);
  };
  return followEdit(session, to, options, send, { summarise });
}

export const versionCommands = [
  command({
    path: 'rpm repo versions list',
    summary: "list a repository's retained versions",
    options: { repoId, table },
    examples: ['--repo-id zoo', '--repo-id zoo --table'],
    async run({ client, out, options }) {
      const versions = await client.list('repositories/:repoId/versions/', { params: { repoId: options.repoId } });
      if (options.table) return out.table(VERSION_COLUMNS, versions);
      out.title(`Versions [${options.repoId}]`);
      for (const version of versions) out.record(versionRecord(version));
      return versions;
    },
  }),
  command({
    path: 'rpm repo versions diff',
    summary: 'show what differs between two versions, or two repositories',
    options: {
      repoId,
      from: versionName('by default the one before --to, or the newest of --from-repo-id'),
      to: versionName('by default the newest'),
      fromRepoId: late(id('the repository that --from belongs to')),
      table,
    },
    examples: [
      '--repo-id zoo',
      '--repo-id zoo --from 3 --to 7',
      '--repo-id zoo --from 2026-11-30',
      '--repo-id testing --from-repo-id stable',
    ],
    async run({ client, out, options }) {
      const differences = await client.list('repositories/:repoId/versions/diff/', {
        params: { repoId: options.repoId },
        query: { from: options.from, to: options.to, from_repo_id: options.fromRepoId },
      });
      if (options.table) return out.table(DIFFERENCE_COLUMNS, differences);
      printDifferences(out, differences);
      if (differences.length === 0) out.line('The two versions hold the same units.');
      return differences;
    },
  }),
  command({
    path: 'rpm repo rollback',
    summary: "make an earlier version's content the newest version, and publish it",
    notes:
      "A mirror's next sync brings the upstream's content back: disable its schedule to stay. A rollback makes a version too, so a second one without --to undoes the first.",
    options: {
      repoId,
      to: versionName('the version to return to; by default the one before the newest'),
      dryRun,
      message,
      ...guardOptions,
      bg,
    },
    examples: ['--repo-id zoo', '--repo-id zoo --to 3', '--repo-id zoo --to 2026-11-30 --dry-run'],
    run(session) {
      const { repoId: own, to } = session.options;
      return replaceContent(session, { from: own, to: own }, (guard) =>
        session.client.post('repositories/:repoId/actions/rollback/', {
          params: { repoId: own },
          body: { to, message: session.options.message, ...guard },
        }),
      );
    },
  }),
  command({
    path: 'rpm repo promote',
    summary: 'make a repository hold exactly what another holds, and publish it',
    options: {
      fromRepoId: { ...required(id('the source')), short: 'f' },
      toRepoId: { ...required(id('the destination')), short: 't' },
      at: versionName("the source's version; by default its newest"),
      published: late(toggle('take the version that the source serves')),
      dryRun,
      message,
      ...guardOptions,
      force: { ...force, help: 'go on although the repository is protected, or --require-closure refuses' },
      requireClosure: late(toggle('refuse to leave a dependency unmet that is met now')),
      with: late(list('id', 'for --require-closure: other repositories that hosts use beside it; repeatable')),
      bg,
    },
    examples: ['--from-repo-id testing --to-repo-id stable', '--from-repo-id testing --to-repo-id stable --at 12'],
    run(session) {
      const { fromRepoId: from, toRepoId: to, at, published } = session.options;
      if (published && at !== undefined) throw new CliError('Give --at or --published, and not both');
      const closure = { require_closure: session.options.requireClosure || undefined, with: session.options.with };
      return replaceContent(session, { from, to }, (guard) =>
        session.client.post('repositories/:repoId/actions/promote/', {
          params: { repoId: to },
          body: {
            source_repo_id: from,
            at,
            published: published || undefined,
            message: session.options.message,
            ...closure,
            ...guard,
          },
        }),
      );
    },
  }),
  command({
    path: 'rpm repo snapshot',
    summary: 'publish a version at a URL that never changes',
    options: { repoId, name, at: versionName('the version; by default the newest'), bg },
    examples: ['--repo-id zoo --name release-1.4'],
    async run(session) {
      const { client, out, options } = session;
      const report = await client.post('repositories/:repoId/snapshots/', {
        params: { repoId: options.repoId },
        body: { name: options.name, at: options.at },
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
    options: { repoId, table },
    examples: ['--repo-id zoo'],
    async run({ client, out, options }) {
      const snapshots = await client.list('repositories/:repoId/snapshots/', { params: { repoId: options.repoId } });
      if (options.table) return out.table(SNAPSHOT_COLUMNS, snapshots);
      out.title(`Snapshots [${options.repoId}]`);
      for (const snapshot of snapshots) out.record(snapshot);
      return snapshots;
    },
  }),
  command({
    path: 'rpm repo snapshots delete',
    summary: 'delete a snapshot',
    options: { repoId, name, dryRun, force, yes: hidden(yes), bg },
    examples: ['--repo-id zoo --name release-1.4'],
    run(session) {
      const { client, options } = session;
      const snapshot = options.name;
      return runDeletion(session, {
        send: (query) =>
          client.delete('repositories/:repoId/snapshots/:name/', {
            params: { repoId: options.repoId, name: snapshot },
            query,
          }),
        describe: (repository) => `snapshot [${snapshot}] of [${repository.id}]`,
        done: `Snapshot [${snapshot}] successfully deleted`,
      });
    },
  }),
];
