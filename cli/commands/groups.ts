import type { GroupView } from '../../shared/api/routes/groups';
import { ApiError, CliError, EXIT } from '../errors';
import { command, type Session } from '../framework/command';
import {
  id,
  integer,
  late,
  type OptionValues,
  pairs,
  repeated,
  required,
  short,
  table,
  text,
  toggle,
  unsettable,
} from '../framework/options';
import { confirmLosses, force, yes } from '../guarded';
import { plural } from '../output/records';
import { groupColumns } from '../tables/groups';
import { repositoryColumns } from '../tables/repositories';
import { filterOf, filterOptions, listingOptions } from './criteria';
import { repositoryFields, repositoryRecord } from './repos';

export const groupId = required(id("the group's id"));

const settings = {
  displayName: text('text', 'a name for people'),
  description: text('text', 'what it is for'),
  note: pairs('key=value', 'a note; an empty value removes it'),
  retainReleases: late(
    unsettable(integer('how many releases stay, besides those that channels need; empty for all', 1)),
  ),
};

const settingsBody = ({ displayName, description, note, retainReleases }: OptionValues<typeof settings>) => ({
  display_name: displayName,
  description,
  notes: Object.fromEntries(note),
  retain_releases: retainReleases,
});

function showGroups(
  { out, options }: Session & { options: { table: boolean; fields?: string[] } },
  groups: Partial<GroupView>[],
) {
  if (options.table) return out.table(groupColumns(options.fields), groups);
  out.title('Repository Groups');
  for (const { _href, ...group } of groups) out.record(group);
  return groups;
}

async function lossesWithGroup(client: Session['client'], id: string): Promise<string[]> {
  const params = { groupId: id };
  // If these cannot be read, the deletion says why, or the server is too old to have any.
  const orNone = (error: unknown): [] => {
    if (error instanceof ApiError && [403, 404].includes(error.status)) return [];
    throw error;
  };
  const releases = await client.list('repo_groups/:groupId/releases/', { params }).catch(orNone);
  const channels = releases.flatMap((release) => release.channels);
  if (releases.length === 0) return [];
  const served = channels.length > 0 ? `. Hosts that use these channels will get 404: ${channels.join(', ')}` : '';
  return [`This also deletes ${plural(releases.length, 'release')} of [${id}]${served}`];
}

function membershipCommand(verb: 'add' | 'remove') {
  return command({
    path: `repo group members ${verb}`,
    summary: `${verb} repositories, by id or by a filter`,
    options: {
      groupId,
      repoId: repeated(id('a repository')),
      all: short('a', toggle('every repository')),
      ...filterOptions,
    },
    examples: ['--group-id site --repo-id baseos --repo-id appstream', '--group-id site --match id=^el9-'],
    async run({ client, out, options }) {
      const filters = filterOf(options) ?? (options.all ? {} : undefined);
      const ids = options.repoId.length > 0 ? options.repoId : undefined;
      if (!filters && !ids) throw new CliError('Give --repo-id, a filter or --all', EXIT.usage);
      const members = await client.post(
        `repo_groups/:groupId/actions/${verb === 'add' ? 'associate' : 'unassociate'}/`,
        {
          params: { groupId: options.groupId },
          body: { repo_ids: ids, criteria: filters && { filters } },
        },
      );
      out.line(
        `Successfully ${verb === 'add' ? 'added members to' : 'removed members from'} repository group [${options.groupId}]`,
      );
      return members;
    },
  });
}

export const groupCommands = [
  command({
    path: 'repo group create',
    summary: 'create a group of repositories',
    options: { groupId, ...settings },
    examples: ['--group-id site --description "For the isolated site"'],
    async run({ client, out, options }) {
      const group = await client.post('repo_groups/', { body: { id: options.groupId, ...settingsBody(options) } });
      out.line(`Repository Group [${group.id}] successfully created`);
      return group;
    },
  }),
  command({
    path: 'repo group update',
    summary: 'change a group',
    options: { groupId, ...settings },
    examples: ['--group-id site --note owner=operations'],
    async run({ client, out, options }) {
      const group = await client.put('repo_groups/:groupId/', {
        params: { groupId: options.groupId },
        body: settingsBody(options),
      });
      out.line(`Repository Group [${group.id}] successfully updated`);
      return group;
    },
  }),
  command({
    path: 'repo group delete',
    summary: 'delete a group with its releases and channels, but not its members',
    options: { groupId, yes, force },
    examples: ['--group-id site'],
    async run({ client, out, options }) {
      await confirmLosses(out, options, await lossesWithGroup(client, options.groupId));
      await client.delete('repo_groups/:groupId/', {
        params: { groupId: options.groupId },
        query: { force: options.force || undefined },
      });
      out.line(`Repository Group [${options.groupId}] successfully deleted`);
      return { deleted: options.groupId };
    },
  }),
  command({
    path: 'repo group list',
    summary: 'list groups',
    options: { details: toggle('every field is shown anyway'), fields: listingOptions.fields, table },
    examples: ['', '--fields repo_ids'],
    async run(session) {
      const criteria = { fields: session.options.fields };
      return showGroups(session, await session.client.list('repo_groups/search/', { body: { criteria } }));
    },
  }),
  command({
    path: 'repo group search',
    summary: 'search groups',
    options: { ...filterOptions, ...listingOptions, table },
    examples: ['--str-eq repo_ids=baseos'],
    async run(session) {
      const { sort, limit, skip, fields } = session.options;
      const criteria = { filters: filterOf(session.options), sort, limit, skip, fields };
      return showGroups(session, await session.client.list('repo_groups/search/', { body: { criteria } }));
    },
  }),
  command({
    path: 'repo group members list',
    summary: "list a group's repositories",
    options: { groupId, table },
    examples: ['--group-id site'],
    async run({ client, out, options }) {
      const { repo_ids: ids } = await client.get('repo_groups/:groupId/', { params: { groupId: options.groupId } });
      const members = await client.list('repositories/search/', {
        body: { criteria: { filters: { id: { $in: ids } } } },
      });
      if (options.table) return out.table(repositoryColumns({}), members);
      out.title('Repository Group Members');
      for (const member of members) out.record(repositoryRecord(member, repositoryFields({})));
      return members;
    },
  }),
  membershipCommand('add'),
  membershipCommand('remove'),
];
