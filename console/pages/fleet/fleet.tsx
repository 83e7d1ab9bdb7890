import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { Command } from '../../components/command';
import { ChoiceFilter, TextFilter } from '../../components/filters';
import { Page } from '../../components/page';
import { Empty, Loaded } from '../../components/states';
import { PagedTable, sorted } from '../../components/table';
import { useAccess } from '../../data/access';
import { type Standing, useOverview } from '../../data/overview';
import { formatCount } from '../../format';
import { here, setParams, useParam } from '../../navigation';
import { FLEET_COLUMNS } from './columns';
import { MirrorDialog } from './mirror-dialog';

const TILES: { key: string; label: string; tone?: string; counts(row: Standing): unknown }[] = [
  { key: '', label: 'Repositories', counts: () => true },
  { key: 'failed', label: 'Failed', tone: 'bad', counts: ({ health }) => health === 'failed' },
  {
    key: 'behind',
    label: 'Stale or incomplete',
    tone: 'warn',
    counts: ({ health }) => health !== 'ok' && health !== 'failed',
  },
  { key: 'errata', label: 'With new security errata', tone: 'warn', counts: (row) => row.new_security_errata },
  { key: 'unpublished', label: 'Unpublished changes', counts: (row) => row.unpublished_versions },
  { key: 'running', label: 'Running a task', tone: 'busy', counts: ({ task }) => task },
];

const KINDS = [
  ['', 'All kinds'],
  ['mirror', 'Mirrors'],
  ['view', 'Views'],
  ['curated', 'Curated'],
] as const;

function Fleet({ all }: { all: readonly Standing[] }) {
  const [text, show, kind] = [useParam('q').trim().toLowerCase(), useParam('show'), useParam('kind')];
  const order = useParam('sort') || 'health';
  const tile = TILES.find(({ key }) => key === show);
  const rows = all.filter(
    (row) =>
      (!tile || tile.counts(row)) &&
      (!kind || row.kind === kind) &&
      `${row.id} ${row.display_name ?? ''}`.toLowerCase().includes(text),
  );
  return (
    <>
      <nav class="tiles" aria-label="Show only">
        {TILES.map(({ key, label, tone, counts }) => {
          const count = all.filter(counts).length;
          return (
            <Link
              key={key}
              class={`tile card ${(count > 0 && tone) || ''}`}
              href={here({ show: key, page: '' })}
              aria-current={key === show}
            >
              <b>{formatCount(count)}</b> {label}
            </Link>
          );
        })}
      </nav>
      <div class="row">
        <TextFilter label="Filter by name" param="q" />
        <ChoiceFilter label="Kind" param="kind" choices={KINDS} />
      </div>
      {rows.length === 0 ? (
        <Empty title="No repository matches">
          <Link href="/">Show all</Link>
        </Empty>
      ) : (
        <PagedTable
          label="Repositories"
          columns={FLEET_COLUMNS}
          rows={sorted(rows, FLEET_COLUMNS, order)}
          keyOf={({ id }) => id}
          order={order}
        />
      )}
      <Command text={command('overview')} />
    </>
  );
}

export function FleetPage() {
  const overview = useOverview();
  const { mayAdminister } = useAccess();
  const isMirroring = useParam('mirror') !== '';
  const mirror = mayAdminister && (
    <Link class="button primary" href={here({ mirror: 1 })}>
      Mirror a feed
    </Link>
  );
  return (
    <Page title="Fleet" actions={overview.data?.length !== 0 && mirror}>
      <Loaded query={overview} what="the repositories">
        {(all) =>
          all.length > 0 ? (
            <Fleet all={all} />
          ) : (
            <Empty
              title={mayAdminister ? 'There are no repositories yet' : 'There is no repository that this token may see'}
            >
              {mayAdminister && <p>Begin with the URL of a yum repository, a mirror list or a metalink.</p>}
              {mirror}
            </Empty>
          )
        }
      </Loaded>
      {isMirroring && mayAdminister && <MirrorDialog onClose={() => setParams({ mirror: '' })} />}
    </Page>
  );
}
