import type { CallReport, TaskView } from '../../shared/api/pulp/shapes';
import { CliError, EXIT } from '../errors';
import { DETACH_NOTICE, type Following, followCall, followTask, repositoryTag } from '../follow-task';
import { command, type Session } from '../framework/command';
import { bg, bool, late, repoId, text, toggle } from '../framework/options';
import { dryRun, followEdit, mayAsk, type SendEdit, yes } from '../guarded';
import { followingPublish, followingSync } from '../summaries/sync';
import { message } from './message';
import { taskRecord } from './tasks';
import { readViewRules } from './views';

/** Prints the title and follows the task, for a `run` command. */
export function runTask(
  session: Session,
  title: string,
  report: CallReport<unknown>,
  following: Following,
): Promise<TaskView> {
  session.out.title(title);
  if (!following.bg) session.out.line(DETACH_NOTICE);
  return followCall(session, report, following);
}

/** Follows the oldest unfinished task with this tag and action, or else shows the last one. */
export async function showStatus(session: Session, tag: string, action: string, following: Following) {
  const { client, out } = session;
  const tags = [tag, `pulp:action:${action}`];
  const active = (await client.list('tasks/', { query: { tag: tags, state: 'waiting,running' } })).at(-1);
  if (active) {
    out.line(DETACH_NOTICE);
    return followTask(session, active.task_id, following);
  }
  const [last] = await client.list('tasks/', { query: { tag: tags, limit: 1 } });
  out.line(`No ${action} is waiting or running.${last ? ' The last one was:\n' : ''}`);
  if (last) out.record(taskRecord(last));
  return last ?? null;
}

function statusCommand(action: string, following: (session: Session) => Following) {
  return command({
    path: `rpm repo ${action} status`,
    summary: `follow the running ${action}, or show the last one`,
    options: { repoId },
    examples: ['--repo-id zoo'],
    async run(session) {
      const { client, out, options } = session;
      await client.get('repositories/:repoId/', { params: { repoId: options.repoId } });
      out.title(`Repository Status [${options.repoId}]`);
      return showStatus(session, repositoryTag(options.repoId), action, following(session));
    },
  });
}

export const syncCommands = [
  command({
    path: 'rpm repo sync run',
    summary: 'sync a repository from its feed, or build a view, and publish it',
    options: {
      repoId,
      forceFull: toggle('read the feed even if it has not changed'),
      skipBroken: bool('this time, leave out packages that cannot be downloaded'),
      force: late(toggle('as --force-full, and go on although the repository is protected')),
      dryRun: { ...dryRun, help: 'for a view: show what a build would change, and change nothing' },
      view: late(text('file', 'with --dry-run: rules to try in place of the saved ones; "-" is standard input')),
      message,
      yes,
      bg,
    },
    examples: [
      '--repo-id zoo',
      '--repo-id zoo --bg',
      '--repo-id security --dry-run',
      '--repo-id security --dry-run --view security.yaml',
    ],
    async run(session) {
      const { client, out, options } = session;
      const params = { repoId: options.repoId };
      if (options.view !== undefined && !options.dryRun)
        throw new CliError('--view needs --dry-run. To save the rules, use "rpm repo update --view"', EXIT.usage);
      const view = await readViewRules(options.view);
      if (view === null) throw new CliError('--view needs the name of a file', EXIT.usage);
      const send: SendEdit = (guard) =>
        client.post('repositories/:repoId/actions/sync/', {
          params,
          body: {
            // Scripts abbreviate --force-full to --force.
            override_config: { force_full: options.forceFull || options.force, skip_broken: options.skipBroken },
            view,
            message: options.message,
            ...guard,
          },
        });
      const title = `Synchronizing Repository [${options.repoId}]`;
      // Only a view's build can be held back for its user's consent.
      if (mayAsk(options) && (await client.get('repositories/:repoId/', { params })).view) {
        out.title(title);
        return followEdit(session, options.repoId, options, send, followingSync(session));
      }
      const report = await send({ force: options.force || undefined, dry_run: options.dryRun || undefined });
      return runTask(session, title, report, { ...followingSync(session), bg: options.bg });
    },
  }),
  statusCommand('sync', followingSync),
  command({
    path: 'rpm repo publish run',
    summary: "publish a repository's newest version",
    options: { repoId, forceFull: toggle('write the metadata again even if nothing has changed'), bg },
    examples: ['--repo-id zoo'],
    async run(session) {
      const { client, options } = session;
      const report = await client.post('repositories/:repoId/actions/publish/', {
        params: { repoId: options.repoId },
        body: { override_config: { force_full: options.forceFull } },
      });
      const title = `Publishing Repository [${options.repoId}]`;
      return runTask(session, title, report, { ...followingPublish(session), bg: options.bg });
    },
  }),
  statusCommand('publish', followingPublish),
];
