import type { CallReport, TaskView } from '../../shared/api/pulp/shapes';
import type { ChannelView } from '../../shared/api/routes/channels';
import type { MoveResult } from '../../shared/workflows/releases/move-channel';
import { CliError, EXIT } from '../errors';
import { DRY_RUN_NOTICE, followCall } from '../follow-task';
import { command, type Session } from '../framework/command';
import { bg, bool, id, required, table, text, toggle, unsettable } from '../framework/options';
import { confirmLosses, dryRun, force, yes } from '../guarded';
import { printReleaseDifferences } from '../summaries/release-notes';
import { CHANNEL_COLUMNS, MOVE_COLUMNS } from '../tables/groups';
import { groupId } from './groups';
import { message } from './releases';

const channel = required(id("the channel's name"));
const CLOSURE_HELP = 'refuse a release that leaves a dependency unmet that is met now';
const after = id('refuse a release that has not been in this other channel');
const soak = text('time', 'and for at least this long, such as 3d');

type MoveSession = Session & { options: { groupId: string; bg: boolean; force?: boolean } };

async function summariseMove({ client, out, options }: MoveSession, task: TaskView): Promise<void> {
  const { channel: name, release, previous_release: before, unchanged, dry_run, verdicts } = task.result as MoveResult;
  if (dry_run && before !== undefined && before !== release) {
    const params = { groupId: options.groupId, name: release };
    printReleaseDifferences(
      out,
      await client.list('repo_groups/:groupId/releases/:name/diff/', { params, query: { from: before } }),
    );
  }
  const refused = options.force ? 'overridden' : 'refused';
  for (const { gate, passed, detail } of verdicts) out.line(`Gate ${gate}: ${passed ? 'passed' : refused}. ${detail}`);
  if (!options.force && verdicts.some(({ passed }) => !passed))
    throw new CliError(`The gates would refuse this move.\n${DRY_RUN_NOTICE}`, EXIT.taskFailed, task);
  const from =
    before === undefined
      ? 'its first'
      : before === release
        ? "with its members' present signing keys"
        : `after [${before}]`;
  out.line(
    unchanged
      ? `Channel [${name}] is at release [${release}] already.`
      : `Channel [${name}] ${dry_run ? 'would be' : 'is'} at release [${release}], ${from}.`,
  );
  out.line(dry_run ? DRY_RUN_NOTICE : `Hosts get its repositories from ${task.published_url}config.repo`);
}

const followMove = (session: MoveSession, report: CallReport): Promise<TaskView> =>
  followCall(session, report, { bg: session.options.bg, summarise: (task) => summariseMove(session, task) });

const channelRecord = ({ pending, ...rest }: ChannelView) => ({ ...rest, pending: pending || undefined });

export const channelCommands = [
  command({
    path: 'repo group channel set',
    summary: 'move a channel to a release, for all members at once',
    notes:
      'A channel that does not exist is created. Gates given here apply to this move, besides those that the channel stores.',
    options: {
      groupId,
      channel,
      release: id('the release'),
      fromChannel: id('in place of --release: the release that this channel is at'),
      message,
      requireClosure: toggle(CLOSURE_HELP),
      after,
      soak,
      force: toggle('override the gates; the history records it'),
      dryRun,
      bg,
    },
    examples: [
      '--group-id el9 --channel test --release 2026-12',
      '--group-id el9 --channel prod --from-channel test --dry-run',
    ],
    async run(session) {
      const { options } = session;
      const report = await session.client.post('repo_groups/:groupId/channels/:channel/actions/set/', {
        params: { groupId: options.groupId, channel: options.channel },
        body: {
          release: options.release,
          from_channel: options.fromChannel,
          message: options.message,
          require_closure: options.requireClosure,
          after: options.after,
          soak: options.soak,
          force: options.force,
          dry_run: options.dryRun,
        },
      });
      return followMove(session, report);
    },
  }),
  command({
    path: 'repo group channel rollback',
    summary: 'move a channel back to where it was before',
    notes: 'No gate applies. Each further rollback goes one further back.',
    options: { groupId, channel, message, dryRun, bg },
    examples: ['--group-id el9 --channel prod -m "httpd does not start"'],
    async run(session) {
      const { options } = session;
      const report = await session.client.post('repo_groups/:groupId/channels/:channel/actions/rollback/', {
        params: { groupId: options.groupId, channel: options.channel },
        body: { message: options.message, dry_run: options.dryRun },
      });
      return followMove(session, report);
    },
  }),
  command({
    path: 'repo group channel update',
    summary: "store a channel's gates",
    notes: 'A channel that does not exist is created. An empty value removes a gate.',
    options: { groupId, channel, requireClosure: bool(CLOSURE_HELP), after: unsettable(after), soak: unsettable(soak) },
    examples: ['--group-id el9 --channel prod --require-closure --after test --soak 3d'],
    async run({ client, out, options }) {
      const known = await client.list('repo_groups/:groupId/channels/', { params: { groupId: options.groupId } });
      const updated = await client.put('repo_groups/:groupId/channels/:channel/', {
        params: { groupId: options.groupId, channel: options.channel },
        body: { require_closure: options.requireClosure, after: options.after, soak: options.soak },
      });
      out.record(channelRecord(updated));
      const names = known.map(({ name }) => name);
      if (!names.includes(updated.name))
        out.line(`Created the channel [${updated.name}]${names.length > 0 ? `, beside ${names.join(', ')}` : ''}.`);
      if (updated.release === null) out.line(`Channel [${updated.name}] serves nothing until it is set to a release.`);
      return updated;
    },
  }),
  command({
    path: 'repo group channel list',
    summary: "list a group's channels",
    options: { groupId, table },
    examples: ['--group-id el9'],
    async run({ client, out, options }) {
      const channels = await client.list('repo_groups/:groupId/channels/', { params: { groupId: options.groupId } });
      if (options.table) return out.table(CHANNEL_COLUMNS, channels);
      out.title(`Channels [${options.groupId}]`);
      for (const one of channels) out.record(channelRecord(one));
      return channels;
    },
  }),
  command({
    path: 'repo group channel history',
    summary: 'show who moved a channel, when and why',
    options: { groupId, channel, table },
    examples: ['--group-id el9 --channel prod'],
    async run({ client, out, options }) {
      const moves = await client.list('repo_groups/:groupId/channels/:channel/history/', {
        params: { groupId: options.groupId, channel: options.channel },
      });
      if (options.table) return out.table(MOVE_COLUMNS, moves);
      out.title(`History [${options.groupId}/${options.channel}]`);
      for (const { overridden, ...move } of moves)
        out.record({ ...move, forced_past: overridden.length > 0 ? overridden.join('\n') : undefined });
      return moves;
    },
  }),
  command({
    path: 'repo group channel delete',
    summary: 'delete a channel with its history, but not its releases',
    options: { groupId, channel, yes, force },
    examples: ['--group-id el9 --channel canary'],
    async run({ client, out, options }) {
      const params = { groupId: options.groupId };
      const name = options.channel;
      const losses = (await client.list('repo_groups/:groupId/channels/', { params })).flatMap((one) => [
        ...(one.name === name && one.release !== null ? [`Hosts that use ${one.url} will get 404`] : []),
        ...(one.after === name ? [`[${one.name}] comes after [${name}], so its gate will refuse every release`] : []),
      ]);
      await confirmLosses(out, options, losses);
      await client.delete('repo_groups/:groupId/channels/:channel/', {
        params: { ...params, channel: name },
        query: { force: options.force || undefined },
      });
      out.line(`Channel [${name}] successfully deleted`);
      return { deleted: name };
    },
  }),
];
