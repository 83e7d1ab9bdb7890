import type { TaskView } from '../../shared/api/pulp/shapes';
import { CliError, EXIT } from '../errors';
import { followCall } from '../follow-task';
import { command } from '../framework/command';
import { bg, id, required, short, table, text, toggle } from '../framework/options';
import { ask, force, mayAsk, yes } from '../guarded';
import { formatValue, plural } from '../output/records';
import { printReleaseDifferences, releaseNotes } from '../summaries/release-notes';
import { RELEASE_COLUMNS } from '../tables/groups';
import { RELEASE_DIFFERENCE_COLUMNS } from '../tables/units';
import { groupId } from './groups';

const name = required(id("the release's name"));
export const message = short('m', text('text', 'why; it is kept with the record'));

export const releaseCommands = [
  command({
    path: 'repo group release create',
    summary: 'freeze what each member of a group has published',
    options: { groupId, name, message, bg },
    examples: ['--group-id el9 --name 2026-12 -m "December patches"'],
    async run(session) {
      const { client, out, options } = session;
      const report = await client.post('repo_groups/:groupId/releases/', {
        params: { groupId: options.groupId },
        body: { name: options.name, message: options.message },
      });
      const summarise = ({ result }: TaskView): void => {
        out.line(
          `Release [${options.name}] of [${options.groupId}] has ${plural(Number(result?.members_count), 'member')}.`,
        );
        if (result?.pruned)
          out.line(
            `Deleted ${plural(Number(result.pruned_count), 'release')}, as past --retain-releases: ${formatValue(result.pruned)}`,
          );
      };
      return followCall(session, report, { bg: options.bg, summarise });
    },
  }),
  command({
    path: 'repo group release list',
    summary: "list a group's releases, newest first",
    options: { groupId, table },
    examples: ['--group-id el9'],
    async run({ client, out, options }) {
      const releases = await client.list('repo_groups/:groupId/releases/', { params: { groupId: options.groupId } });
      if (options.table) return out.table(RELEASE_COLUMNS, releases);
      out.title(`Releases [${options.groupId}]`);
      for (const { members, ...release } of releases) {
        const held = members.map(
          ({ repo_id, version, deleted }) => `${repo_id} (${deleted ? 'deleted' : `version ${version}`})`,
        );
        out.record({ ...release, members: held });
      }
      return releases;
    },
  }),
  command({
    path: 'repo group release diff',
    summary: 'show the packages, errata and CVEs by which two releases differ',
    options: {
      groupId,
      from: id('a release; by default the one before --to'),
      to: id('a release; by default the newest'),
      markdown: toggle('write release notes'),
      table,
    },
    examples: ['--group-id el9', '--group-id el9 --from 2026-11 --to 2026-12 --markdown'],
    async run({ client, out, options }) {
      if (options.table && options.markdown) throw new CliError('Give --table or --markdown, not both', EXIT.usage);
      const params = { groupId: options.groupId };
      const releases = await client.list('repo_groups/:groupId/releases/', { params });
      const name = options.to ?? releases[0]?.name;
      if (name === undefined)
        throw new CliError(`Repository group [${options.groupId}] has no release that this token may read`);
      const index = releases.findIndex((release) => release.name === name);
      const from = options.from ?? (index < 0 ? undefined : releases[index + 1]?.name);
      const differences = await client.list('repo_groups/:groupId/releases/:name/diff/', {
        params: { ...params, name },
        query: { from },
      });
      const [to, earlier] = [releases[index], releases.find((release) => release.name === from)];
      const deleted = [to, earlier].flatMap((one) => one?.members.filter((member) => member.deleted) ?? []);
      for (const repoId of new Set(deleted.map(({ repo_id }) => repo_id)))
        out.warn(`[${repoId}] was deleted, so what it held is left out`);
      if (options.table) out.table(RELEASE_DIFFERENCE_COLUMNS, differences);
      else if (options.markdown && to) out.line(releaseNotes(options.groupId, to, from, differences));
      else printReleaseDifferences(out, differences);
      return differences;
    },
  }),
  command({
    path: 'repo group release delete',
    summary: 'delete a release that no channel is at',
    options: { groupId, name, yes, force },
    examples: ['--group-id el9 --name 2026-10'],
    async run({ client, out, options }) {
      const params = { groupId: options.groupId, name: options.name };
      if (mayAsk(options)) await ask(out, [`No channel can return to release [${options.name}] once it is deleted`]);
      await client.delete('repo_groups/:groupId/releases/:name/', {
        params,
        query: { force: options.force || undefined },
      });
      out.line(`Release [${options.name}] successfully deleted`);
      return { deleted: options.name };
    },
  }),
];
