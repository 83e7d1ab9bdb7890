import type { CoverageView } from '../../shared/api/coverage-view';
import { command } from '../framework/command';
import { hidden, table } from '../framework/options';
import type { Output } from '../output/output';
import { oneLine } from '../output/printable';
import type { Column } from '../output/table';

type Place = CoverageView['places'][number];
type Row = Omit<CoverageView['undecided'][number], 'builds'> & { status: string; details: string };

const SHOWN_ERRATA = 10;
const SHOWN_DETAILS = 2;

const COLUMNS: Column<Row>[] = [
  { header: 'repository', cell: (row) => row.repo_id },
  { header: 'channel', cell: (row) => (row.channel === null ? '' : `${row.group_id}/${row.channel}`) },
  { header: 'release', cell: (row) => row.release ?? '' },
  { header: 'version', cell: (row) => row.version },
  { header: 'published', cell: (row) => (row.published ? 'yes' : 'no') },
  { header: 'status', cell: (row) => row.status },
  { header: 'details', cell: (row) => row.details },
];

/** The server may have cut the list, so `count` can be more than its length. */
function firstOf(items: readonly string[], count = items.length): string {
  const shown = items.slice(0, SHOWN_DETAILS);
  return [...shown, ...(count > shown.length ? [`and ${count - shown.length} more`] : [])].join(', ');
}

function rowOf(place: Place): Row {
  const lacks = place.lacks.map(({ name, arch, has, needs }) => `${name}.${arch} ${has} < ${needs}`);
  const units = place.units.map(({ label }) => label);
  return { ...place, details: lacks.length > 0 ? firstOf(lacks, place.lack_count) : firstOf(units, place.unit_count) };
}

function rowsOf({ places, undecided }: CoverageView): Row[] {
  const isUnfixed = ({ status }: Place): boolean => status === 'unfixed';
  return [
    ...places.filter(isUnfixed).map(rowOf),
    ...undecided.map((place) => ({ ...place, status: 'undecided', details: firstOf(place.builds) })),
    ...places.filter((place) => !isUnfixed(place)).map(rowOf),
  ];
}

function printErrata(out: Output, errata: CoverageView['errata']): void {
  for (const { id, retracted, severity, type, title } of errata.slice(0, SHOWN_ERRATA)) {
    const kind = [retracted && 'retracted', severity, type].filter(Boolean).join(' ');
    out.line(oneLine([id, kind, title].filter(Boolean).join('  ')));
  }
  if (errata.length > SHOWN_ERRATA) out.line(`and ${errata.length - SHOWN_ERRATA} more`);
  if (errata.length > 0) out.line();
}

export const coverageCommands = [
  command({
    path: 'coverage',
    summary: 'say which repositories and channels have a package or a fix, and which lack the fix',
    notes:
      "The term is a package name, an erratum id, a CVE id or a glob. An erratum or a CVE is judged by each place's newest packages, and not by whether it lists the erratum.",
    operands: '<term>',
    // It always prints a table, and takes the flag as the other listings do.
    options: { table: hidden(table) },
    examples: ['CVE-2024-3094', 'RHSA-2024:1234', "'openssl*'"],
    async run({ client, out, operands: [term = ''] }) {
      const coverage = await client.get('content/coverage/', { query: { q: term } });
      const rows = rowsOf(coverage);
      printErrata(out, coverage.errata);
      if (rows.length > 0) out.table(COLUMNS, rows);
      else if (coverage.kind === 'nothing')
        out.line(
          `No repository or channel holds ${oneLine(term)}.\nA package is found by its name alone, without a version, or by a glob such as '*ssl*'.`,
        );
      else out.line('No repository or channel has a package to judge.');
      out.warn(...coverage.warnings);
      return coverage;
    },
  }),
];
