import type { ReplyOf } from '../../client';
import { inWords } from '../data/task-words';
import { formatCount } from '../format';
import { useParam } from '../navigation';
import type { Tone } from '../tone';
import { Badge, Severity } from './badge';
import { TextFilter } from './filters';
import { CveLinks } from './links';
import { Facts } from './page';
import { Empty } from './states';
import { type Column, PagedTable } from './table';

type OfRelease = ReplyOf<'GET', 'repo_groups/:groupId/releases/:name/diff/'>;
type Difference = ReplyOf<'GET', 'repositories/:repoId/versions/diff/'> & Partial<OfRelease>;

const TONES: Record<Difference['change'], Tone> = {
  added: 'good',
  upgraded: 'busy',
  changed: 'plain',
  downgraded: 'warn',
  removed: 'bad',
};

const KINDS: Record<string, string> = { rpm: 'Package', srpm: 'Source package', drpm: 'Delta', modulemd: 'Module' };

export const kindOf = (typeId: string): string => KINDS[typeId] ?? inWords(typeId.replace(/^package_|^yum_repo_/, ''));

/** The parameters that a table of differences adds to the URL, for the page to drop when it shows others. */
export const NO_DIFFERENCE_PARAMS = { among: '', part: '' };

const COLUMNS: Column<Difference>[] = [
  { header: 'Unit', cell: ({ label }) => label },
  { header: 'Change', cell: ({ change }) => <Badge tone={TONES[change]}>{inWords(change)}</Badge> },
  { header: 'Kind', cell: ({ unit_type_id }) => kindOf(unit_type_id) },
  {
    header: 'Detail',
    kind: 'text',
    cell: ({ label, previous, title, severity }) =>
      title === undefined ? (
        previous !== null && previous !== label && <span class="muted">from {previous}</span>
      ) : (
        <>
          <Severity of={severity?.toString()} /> {String(title)}
        </>
      ),
  },
];

const MEMBER: Column<Difference> = { header: 'Member', cell: ({ repo_id }) => repo_id };
const CVES_SHOWN = 30;

export function Differences({ differences }: { differences: readonly Difference[] }) {
  const wanted = useParam('among').trim().toLowerCase();
  if (differences.length === 0) return <Empty title="Both hold the same units" />;
  const textOf = ({ label, change, repo_id = '', title = '', cves = '' }: Difference): string =>
    `${label} ${change} ${repo_id} ${title} ${cves}`.toLowerCase();
  const rows = wanted ? differences.filter((one) => textOf(one).includes(wanted)) : differences;
  const cveLinks = (field: 'cves_fixed' | 'cves_unfixed') => {
    const cves = [...new Set(differences.flatMap((one) => one[field] ?? []))];
    return cves.length > 0 && <CveLinks cves={cves} most={CVES_SHOWN} />;
  };
  return (
    <div class="stack">
      <div class="spread">
        <div class="row">
          {Object.entries(TONES).map(([change, tone]) => {
            const count = differences.filter((one) => one.change === change).length;
            return (
              count > 0 && (
                <Badge key={change} tone={tone}>
                  {formatCount(count)} {change}
                </Badge>
              )
            );
          })}
        </div>
        <TextFilter label="Filter the changes" param="among" pageParam="part" />
      </div>
      <Facts facts={{ 'CVEs fixed': cveLinks('cves_fixed'), 'CVEs no longer fixed': cveLinks('cves_unfixed') }} />
      {rows.length === 0 ? (
        <Empty title="No change matches the filter" />
      ) : (
        <PagedTable
          label="Changes"
          columns={differences[0]?.repo_id === undefined ? COLUMNS : COLUMNS.toSpliced(3, 0, MEMBER)}
          rows={rows}
          keyOf={({ repo_id, unit_id, change }) => `${repo_id} ${unit_id} ${change}`}
          size={15}
          param="part"
        />
      )}
    </div>
  );
}
