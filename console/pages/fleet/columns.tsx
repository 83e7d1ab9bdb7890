import { Link } from 'wouter-preact';
import { HealthBadge, LastSync, NewErrata, RunningTask, StandingActions, sizeText } from '../../components/standing';
import type { Column } from '../../components/table';
import { Time } from '../../components/time';
import { HEALTH, type Standing } from '../../data/overview';
import { formatCount, plural } from '../../format';
import { repositoryPath } from '../../navigation';

const WORST_FIRST = Object.keys(HEALTH);

export const FLEET_COLUMNS: Column<Standing>[] = [
  {
    header: 'Repository',
    sort: { key: 'id', by: ({ id }) => id },
    cell: ({ id, kind, display_name: name }) => (
      <>
        <Link class="name" href={repositoryPath(id)}>
          {id}
        </Link>
        <small class="clamped">{name && name !== id ? `${kind} · ${name}` : kind}</small>
      </>
    ),
  },
  {
    header: 'Health',
    kind: 'text',
    sort: { key: 'health', by: ({ health }) => WORST_FIRST.indexOf(health) },
    cell: (row) => (
      <>
        <HealthBadge {...row} />
        {row.task ? (
          <RunningTask {...row} />
        ) : (
          row.health_reason &&
          row.health !== 'unsynced' && (
            <small class="clamped" title={row.health_reason}>
              {row.health_reason}
            </small>
          )
        )}
      </>
    ),
  },
  {
    header: 'Last sync',
    sort: { key: 'synced', by: ({ last_sync }) => last_sync?.finished },
    cell: (row) => row.last_sync && <LastSync {...row} />,
  },
  {
    header: 'Next run',
    sort: { key: 'next', by: ({ next_run }) => next_run },
    cell: ({ next_run }) => next_run && <Time of={next_run} />,
  },
  {
    header: 'Packages',
    kind: 'number',
    sort: { key: 'packages', by: ({ packages }) => packages, descendsFirst: true },
    cell: ({ packages }) => formatCount(packages),
  },
  {
    header: 'Size',
    kind: 'number',
    sort: { key: 'size', by: ({ size_bytes }) => size_bytes, descendsFirst: true },
    cell: sizeText,
  },
  {
    header: 'New security',
    kind: 'number',
    sort: { key: 'errata', by: ({ new_security_errata }) => new_security_errata, descendsFirst: true },
    cell: (row) => <NewErrata {...row} />,
  },
  {
    header: 'Unpublished',
    kind: 'number',
    sort: { key: 'unpublished', by: ({ unpublished_versions }) => unpublished_versions, descendsFirst: true },
    cell: ({ id, version, unpublished_versions: behind }) =>
      behind > 0 && (
        <Link href={repositoryPath(id, 'versions', { from: version - behind, to: version })}>
          {plural(behind, 'version')}
        </Link>
      ),
  },
  { header: 'Actions', kind: 'actions', cell: (row) => <StandingActions {...row} /> },
];
