import type { FunctionComponent } from 'preact';
import { useEffect } from 'preact/hooks';
import { Link } from 'wouter-preact';
import { Badge } from '../../components/badge';
import { Facts, Page } from '../../components/page';
import { HealthBadge, LastSync, NewErrata, RunningTask, StandingActions, sizeText } from '../../components/standing';
import { Callout, Empty, Loaded } from '../../components/states';
import { Time } from '../../components/time';
import { type Access, useAccess } from '../../data/access';
import { HEALTH, type Standing, useOverview } from '../../data/overview';
import { type Repository, useRepository } from '../../data/repository';
import { formatCount } from '../../format';
import { repositoryPath, tasksPath } from '../../navigation';
import { RulesTab } from '../view/rules';
import { ErrataTab } from './errata';
import { GroupsTab, ModulesTab } from './groups-and-modules';
import { PackagesTab } from './packages';
import { RepoFileTab } from './repo-file';
import { SchedulesTab } from './schedules';
import { SettingsTab } from './settings';
import { UploadTab } from './upload';
import { VersionsTab } from './versions';

interface Tab {
  path: string;
  label: string;
  Content: FunctionComponent<{ repository: Repository }>;
  /** The types of unit that it counts. */
  types?: string[];
  isShown?(repository: Repository, access: Access): boolean;
}

const TABS: Tab[] = [
  { path: 'rules', label: 'Rules', Content: RulesTab, isShown: ({ view }) => view !== undefined },
  { path: 'packages', label: 'Packages', Content: PackagesTab, types: ['rpm', 'srpm'] },
  { path: 'errata', label: 'Errata', Content: ErrataTab, types: ['erratum'] },
  { path: 'groups', label: 'Groups', Content: GroupsTab, types: ['package_group', 'package_environment'] },
  { path: 'modules', label: 'Modules', Content: ModulesTab, types: ['modulemd'] },
  { path: 'versions', label: 'Versions', Content: VersionsTab },
  { path: 'schedules', label: 'Schedules', Content: SchedulesTab },
  { path: 'upload', label: 'Upload', Content: UploadTab, isShown: ({ view }, { mayPublish }) => mayPublish && !view },
  { path: 'settings', label: 'Settings', Content: SettingsTab },
  { path: 'repo-file', label: '.repo file', Content: RepoFileTab },
];

function Summary({ repository, standing }: { repository: Repository; standing?: Standing }) {
  const { version, published_version: published, display_name: name, description, notes, importers } = repository;
  const served =
    published === null ? 'not published' : published === version ? 'published' : `${published} is published`;
  const feed = importers?.[0]?.config.feed;
  return (
    <>
      {(name || description) && <p class="muted prose">{[name, description].filter(Boolean).join(' · ')}</p>}
      {standing?.health_reason && (
        <Callout tone={HEALTH[standing.health].tone}>
          {standing.health === 'failed' && <b>The last sync failed</b>}
          <p class="prose">{standing.health_reason}</p>
        </Callout>
      )}
      <div class="card padded">
        <Facts
          across
          facts={{
            Version: (
              <>
                {version} <small>{served}</small>
              </>
            ),
            Size: standing && sizeText(standing),
            'Last sync': standing?.last_sync && <LastSync {...standing} />,
            'Next run': standing?.next_run && <Time of={standing.next_run} />,
            'New security errata': standing?.new_security_errata ? <NewErrata {...standing} /> : null,
            Running: standing?.task && <RunningTask {...standing} />,
            // Pulp's clients keep their own marks in notes that begin with an underscore.
            Notes: Object.entries(notes)
              .filter(([key]) => !key.startsWith('_'))
              .map(([key, value]) => `${key}: ${value}`)
              .join(' · '),
            Feed: typeof feed === 'string' && feed,
          }}
        />
      </div>
    </>
  );
}

function Tabs({ repository, tab }: { repository: Repository; tab?: string }) {
  const access = useAccess();
  const tabs = TABS.filter(({ isShown }) => isShown?.(repository, access) ?? true);
  const current = tab === undefined ? tabs[0] : tabs.find(({ path }) => path === tab);
  const countOf = (types: string[]): number =>
    types.reduce((sum, type) => sum + (repository.content_unit_counts[type] ?? 0), 0);
  return (
    <>
      <nav class="tabs" aria-label="Parts of the repository">
        {tabs.map(({ path, label, types }) => (
          <Link
            key={path}
            href={repositoryPath(repository.id, path)}
            aria-current={path === current?.path ? 'page' : undefined}
          >
            {label} {types && <span class="count">{formatCount(countOf(types))}</span>}
          </Link>
        ))}
      </nav>
      {current ? (
        <current.Content repository={repository} />
      ) : (
        <Empty title="There is no such tab, or it is not for this token" />
      )}
    </>
  );
}

export function RepositoryPage({ id, tab }: { id: string; tab?: string }) {
  const query = useRepository(id);
  const overview = useOverview(id);
  const standing = overview.isError ? undefined : overview.data?.[0];
  // Only the standing is polled. It tells when someone else has changed the repository, or it has gone.
  const state = overview.isError ? 'gone' : standing && `${standing.version} ${standing.unpublished_versions}`;
  const { version, published_version: published } = query.data ?? {};
  const shown = version !== undefined && `${version} ${version - (published ?? 0)}`;
  useEffect(() => {
    if (state && shown && state !== shown) void query.refetch({ cancelRefetch: false });
  }, [state]);
  return (
    <Page
      title={id}
      badges={
        standing && (
          <>
            <HealthBadge {...standing} />
            <Badge>{standing.kind}</Badge>
            {query.data?.protected && <Badge>protected</Badge>}
          </>
        )
      }
      actions={
        standing && (
          <>
            <Link class="button" href={tasksPath({ repo: id })}>
              Tasks
            </Link>
            <StandingActions {...standing} />
          </>
        )
      }
    >
      <Loaded query={query} what="the repository">
        {(repository) => (
          <>
            <Summary repository={repository} standing={standing} />
            <Tabs repository={repository} tab={tab} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
