import type { GapView } from '../../shared/api/routes/check';
import { CliError, EXIT } from '../errors';
import { command, type Invocation } from '../framework/command';
import { id, list, table } from '../framework/options';
import { oneLine } from '../output/printable';
import { GAP_COLUMNS } from '../tables/units';

const options = {
  repoId: id('the repository, whose newest version is checked'),
  groupId: id('in place of --repo-id: the group of --release or --channel'),
  release: id('the release, whose members are checked together'),
  channel: id('in place of --release: the release that this channel is at'),
  with: list('id', 'other repositories that hosts use beside it; repeatable'),
  table,
};

function fetchGaps({ client, options: given }: Invocation<typeof options>): Promise<GapView[]> {
  const { repoId, groupId, release, channel } = given;
  const query = { with: given.with?.join() };
  if (repoId && !groupId && !release && !channel)
    return client.list('repositories/:repoId/check/', { params: { repoId }, query });
  if (!repoId && groupId && release && !channel)
    return client.list('repo_groups/:groupId/releases/:name/check/', { params: { groupId, name: release }, query });
  if (!repoId && groupId && channel && !release)
    return client.list('repo_groups/:groupId/channels/:channel/check/', { params: { groupId, channel }, query });
  throw new CliError('Give either --repo-id, or --group-id with one of --release and --channel', EXIT.usage);
}

/** As `dnf repoclosure` prints it. What only Pith says is on lines of its own. */
function linesOf({ repo_id: repoId, kind, label, stream, needs_enabling, unmet, only_in }: GapView): string[] {
  const onlyIn = new Map(Object.entries(only_in));
  return [
    `${kind}: ${oneLine(label)} from ${repoId}`,
    ...(stream && needs_enabling ? [`  with ${oneLine(stream)} enabled`] : []),
    `  unresolved deps (${unmet.length}):`,
    ...unmet.flatMap((requires) => {
      const streams = onlyIn.get(requires)?.join(' or ');
      return [`    ${oneLine(requires)}`, ...(streams ? [`      only in ${oneLine(streams)}`] : [])];
    }),
  ];
}

export const checkCommands = [
  command({
    path: 'rpm repo check',
    summary: 'list the unmet dependencies of a repository or a release',
    notes: "Exits with 1 if there are any. Each stream's packages are checked as if that stream were enabled.",
    options,
    examples: ['--repo-id epel9 --with baseos --with appstream', '--group-id el9 --release 2026-12'],
    async run(invocation) {
      const { out } = invocation;
      const gaps = await fetchGaps(invocation);
      const broken = gaps.filter(({ unmet }) => unmet.length > 0);
      if (invocation.options.table) out.table(GAP_COLUMNS, broken);
      else if (broken.length > 0) out.line(broken.flatMap(linesOf).join('\n'));
      for (const { label, partly_met: partlyMet } of gaps)
        out.warn(...partlyMet.map((requires) => oneLine(`${label} needs ${requires}, of which only a part is met`)));
      const count = broken.reduce((sum, { unmet }) => sum + unmet.length, 0);
      if (count > 0) throw new CliError(`Unmet dependencies: ${count}`, EXIT.taskFailed, gaps);
      if (!invocation.options.table)
        out.line(gaps.length > 0 ? 'No dependency is wholly unmet.' : 'Every dependency is met.');
      return gaps;
    },
  }),
];
