import { useQuery } from '@tanstack/preact-query';
import { Link, Redirect, useLocation } from 'wouter-preact';
import { command } from '../../command-line';
import { Badge } from '../../components/badge';
import { Command } from '../../components/command';
import { Page, Section } from '../../components/page';
import { Empty, Loaded } from '../../components/states';
import { type Column, PagedTable } from '../../components/table';
import { Time } from '../../components/time';
import { useAccess } from '../../data/access';
import { api } from '../../data/session';
import { formatCount } from '../../format';
import { here, releasesPath, useParam } from '../../navigation';
import { ChannelCard } from './channel-card';
import { type Group, type Release, useGroup } from './group';
import { MoveDialog } from './move-dialog';
import { CompareDialog, CreateDialog } from './release-dialogs';

const packagesOf = ({ members }: Release): number =>
  members.reduce((sum, { content_unit_counts: { rpm = 0, srpm = 0 } }) => sum + rpm + srpm, 0);

const COLUMNS: Column<Release>[] = [
  {
    header: 'Release',
    cell: ({ name, channels }) => (
      <span class="words">
        <b>{name}</b>
        {channels.map((channel) => (
          <Badge key={channel} tone="busy">
            {channel}
          </Badge>
        ))}
      </span>
    ),
  },
  {
    header: 'Made',
    cell: ({ created, created_by: by }) => (
      <>
        <Time of={created} />
        <small>by {by}</small>
      </>
    ),
  },
  { header: 'Message', kind: 'text', cell: ({ message }) => message },
  { header: 'Members', kind: 'number', cell: ({ members }) => members.length },
  { header: 'Packages', kind: 'number', cell: (release) => formatCount(packagesOf(release)) },
  {
    header: 'Actions',
    kind: 'actions',
    cell: ({ name }) => (
      <Link class="button" aria-label={`Changes in ${name}`} href={here({ to: name })}>
        Changes
      </Link>
    ),
  },
];

function Dialogs({ group }: { group: Group }) {
  const [promote, release, rollback, to, create] = [
    useParam('promote'),
    useParam('release'),
    useParam('rollback'),
    useParam('to'),
    useParam('create'),
  ];
  const { mayPublish } = useAccess();
  if (to) return <CompareDialog group={group} to={to} />;
  if (!mayPublish) return null;
  if (promote && release) return <MoveDialog key={promote} group={group} channel={promote} release={release} />;
  if (rollback) return <MoveDialog key={`back ${rollback}`} group={group} channel={rollback} />;
  return create ? <CreateDialog groupId={group.groupId} /> : null;
}

function GroupView({ groupId }: { groupId: string }) {
  const { mayPublish } = useAccess();
  const create = mayPublish && (
    <Link class="button" href={here({ create: 1 })}>
      New release…
    </Link>
  );
  return (
    <Loaded query={useGroup(groupId)} what="the channels and releases">
      {(group) => (
        <>
          {group.channels.length === 0 ? (
            <Empty title={`${groupId} has no channels`}>
              <Command
                label="An admin adds one with"
                text={command('repo group channel update', { groupId, channel: 'test', requireClosure: true })}
              />
            </Empty>
          ) : (
            <div class="channels">
              {group.channels.map((channel) => (
                <ChannelCard key={channel.name} group={group} channel={channel} />
              ))}
            </div>
          )}
          <Section title="All releases" actions={create}>
            {group.releases.length === 0 ? (
              <Empty title={`${groupId} has no releases`} />
            ) : (
              <PagedTable
                label="Releases"
                columns={COLUMNS}
                rows={group.releases}
                keyOf={({ name }) => name}
                size={15}
              />
            )}
          </Section>
          <Command text={command('repo group channel list', { groupId, table: true })} />
          <Dialogs group={group} />
        </>
      )}
    </Loaded>
  );
}

export function ReleasesPage({ groupId }: { groupId?: string }) {
  const [, navigate] = useLocation();
  const groups = useQuery({ queryKey: ['groups'], queryFn: ({ signal }) => api.list('repo_groups/', { signal }) });
  const chooser = groups.data && groups.data.length > 1 && (
    <select aria-label="Group" value={groupId} onChange={(event) => navigate(releasesPath(event.currentTarget.value))}>
      {groups.data.map(({ id }) => (
        <option key={id}>{id}</option>
      ))}
    </select>
  );
  return (
    <Page title={groupId ? `Releases of ${groupId}` : 'Releases'} actions={chooser}>
      {groupId ? (
        <GroupView key={groupId} groupId={groupId} />
      ) : (
        <Loaded query={groups} what="the groups">
          {([first]) =>
            first ? (
              <Redirect href={releasesPath(first.id)} replace />
            ) : (
              <Empty title="There is no group of repositories that this token may see">
                <p>
                  A release freezes the members of a group together, and channels such as test and prod serve one each.
                </p>
                <Command
                  label="An admin creates a group with"
                  text={command('repo group create', { groupId: 'el9' })}
                />
              </Empty>
            )
          }
        </Loaded>
      )}
    </Page>
  );
}
