import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { Command } from '../../components/command';
import { ChoiceFilter, TextFilter } from '../../components/filters';
import { OutsideLink } from '../../components/links';
import { Facts } from '../../components/page';
import type { Column } from '../../components/table';
import { ExactTime, Time } from '../../components/time';
import type { Repository } from '../../data/repository';
import { inWords } from '../../data/task-words';
import { type Build, formatBuild, formatBytes } from '../../format';
import { here, searchPath, useParam } from '../../navigation';
import { containing, Folded, patternOf, type Unit, UnitDialog, UnitTable } from './units';

const RELATIONS = [
  'requires',
  'recommends',
  'suggests',
  'provides',
  'obsoletes',
  'conflicts',
  'supplements',
  'enhances',
] as const;
const COMPARISONS: Record<string, string> = { EQ: '=', LT: '<', LE: '<=', GT: '>', GE: '>=' };

interface Listed extends Build {
  name: string;
  arch: string;
  size: number | null;
  summary: string;
}

type Dependency = Build & { name: string; flags?: string };
type TextField = 'description' | 'url' | 'license' | 'vendor' | 'sourcerpm' | 'filename' | 'checksumtype' | 'checksum';
type Detailed = Listed &
  Record<TextField, string> &
  Record<(typeof RELATIONS)[number], Dependency[] | null> & { build_time: number };

const FIELDS = ['name', 'epoch', 'version', 'release', 'arch', 'size', 'summary'];

const COLUMNS: Column<Unit<Listed>>[] = [
  {
    header: 'Name',
    cell: ({ name, unitId }) => (
      <Link class="name" href={here({ name, unit: unitId })}>
        {name}
      </Link>
    ),
  },
  { header: 'Version', cell: formatBuild },
  { header: 'Arch', cell: ({ arch }) => arch },
  { header: 'Summary', kind: 'text', cell: ({ summary }) => summary },
  { header: 'Size', kind: 'number', cell: ({ size }) => size !== null && formatBytes(size) },
  { header: 'Joined', cell: ({ joined }) => <Time of={joined} /> },
];

const describe = (dependency: Dependency): string =>
  dependency.flags
    ? `${dependency.name} ${COMPARISONS[dependency.flags] ?? dependency.flags} ${formatBuild(dependency)}`
    : dependency.name;

/** An upstream may give any number as a time. */
const builtAt = (seconds: number): string | undefined =>
  seconds > 0 ? new Date(seconds * 1000).toJSON()?.replace(/\.\d+Z/, 'Z') : undefined;

function Details(unit: Unit<Detailed>) {
  const built = builtAt(unit.build_time);
  return (
    <>
      <b>{unit.summary}</b>
      <p class="prose">{unit.description}</p>
      <Facts
        facts={{
          Version: `${formatBuild(unit)} (${unit.arch})`,
          File: `${unit.filename}${unit.size === null ? '' : `, ${formatBytes(unit.size)}`}`,
          Source: unit.sourcerpm,
          Licence: unit.license,
          Vendor: unit.vendor,
          Homepage: unit.url && <OutsideLink href={unit.url} />,
          Built: built && <ExactTime of={built} />,
          Joined: <ExactTime of={unit.joined} />,
          Checksum: <code>{`${unit.checksumtype}:${unit.checksum}`}</code>,
        }}
      />
      {RELATIONS.map((kind) => (
        <Folded
          key={kind}
          title={inWords(kind)}
          items={[...new Set(unit[kind]?.map(describe))]}
          open={kind === 'requires'}
        />
      ))}
      <Link href={searchPath(unit.name)}>Which repositories and channels have {unit.name}?</Link>
    </>
  );
}

const TYPES = [
  ['', 'Binary packages'],
  ['srpm', 'Source packages'],
] as const;

export function PackagesTab({ repository }: { repository: Repository }) {
  const [text, name, unitId] = [useParam('q').trim(), useParam('name'), useParam('unit')];
  const { rpm = 0, srpm = 0 } = repository.content_unit_counts;
  const type = useParam('type') === 'srpm' || (srpm > 0 && rpm === 0) ? 'srpm' : 'rpm';
  return (
    <>
      <div class="row">
        <TextFilter label="Search packages by name" param="q" />
        {rpm > 0 && srpm > 0 && <ChoiceFilter label="Type" param="type" choices={TYPES} />}
      </div>
      <UnitTable
        repository={repository}
        what="packages"
        criteria={{ type_ids: [type], filters: { unit: containing(text, 'name') }, fields: { unit: FIELDS } }}
        columns={COLUMNS}
        isFiltered={text !== ''}
        total={repository.content_unit_counts[type]}
      />
      <Command
        text={command(`rpm repo content ${type}`, {
          repoId: repository.id,
          match: text !== '' && `name=${patternOf(text)}`,
          table: true,
        })}
      />
      {name && (
        <UnitDialog<Detailed>
          repository={repository}
          title={name}
          criteria={{
            type_ids: ['rpm', 'srpm'],
            filters: { unit: { name }, association: unitId ? { unit_id: unitId } : {} },
          }}
        >
          {Details}
        </UnitDialog>
      )}
    </>
  );
}
