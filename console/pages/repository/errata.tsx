import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { Severity } from '../../components/badge';
import { Command } from '../../components/command';
import { ChoiceFilter, TextFilter } from '../../components/filters';
import { CveLinks, OutsideLink } from '../../components/links';
import { Facts } from '../../components/page';
import type { Column } from '../../components/table';
import { ExactTime } from '../../components/time';
import type { Repository } from '../../data/repository';
import { type Build, formatBuild, formatDay } from '../../format';
import { here, searchPath, useParam } from '../../navigation';
import { containing, Folded, type Unit, UnitDialog, UnitTable } from './units';

type Listed = { id: string; cves: string[] | null } & Record<'type' | 'severity' | 'title' | 'issued', string | null>;

type Detailed = Listed &
  Record<'updated' | 'description' | 'solution' | 'from', string | null> & {
    reboot_suggested: boolean | null;
    references: { href?: string; id?: string; title?: string }[];
    pkglist: { module?: { name: string; stream: string }; packages: (Build & { name: string; arch: string })[] }[];
  };

const FIELDS = ['id', 'type', 'severity', 'title', 'issued', 'cves'];

const COLUMNS: Column<Unit<Listed>>[] = [
  {
    header: 'Erratum',
    cell: ({ id }) => (
      <Link class="name" href={here({ name: id })}>
        {id}
      </Link>
    ),
  },
  { header: 'Type', cell: ({ type }) => type },
  { header: 'Severity', cell: ({ severity }) => <Severity of={severity} /> },
  { header: 'Title', kind: 'text', cell: ({ title }) => title },
  { header: 'CVEs', cell: ({ cves }) => cves?.[0] && <CveLinks cves={cves} most={2} /> },
  { header: 'Issued', cell: ({ issued }) => <time>{formatDay(issued)}</time> },
];

function Details(erratum: Unit<Detailed>) {
  const { id, title, severity, cves, references, pkglist } = erratum;
  const packages = pkglist.flatMap(({ module, packages }) =>
    packages.map(
      (one) => `${one.name}-${formatBuild(one)}.${one.arch}${module ? ` (${module.name}:${module.stream})` : ''}`,
    ),
  );
  return (
    <>
      <div class="row">
        <b>{title}</b>
        <Severity of={severity} />
      </div>
      <Facts
        facts={{
          Type: erratum.type,
          Issued: formatDay(erratum.issued),
          Updated: formatDay(erratum.updated),
          From: erratum.from,
          Joined: <ExactTime of={erratum.joined} />,
          Reboot: erratum.reboot_suggested && 'suggested',
          CVEs: cves?.[0] && <CveLinks cves={cves} />,
        }}
      />
      <p class="prose">{erratum.description}</p>
      {erratum.solution && <p class="prose muted">{erratum.solution}</p>}
      <Folded title="Packages" items={packages} open />
      <Folded
        title="References"
        open
        items={references.map((reference, index) => (
          <OutsideLink key={index} href={reference.href}>
            {reference.title || reference.id || reference.href}
          </OutsideLink>
        ))}
      />
      <Link href={searchPath(id)}>Which repositories and channels still lack this fix?</Link>
    </>
  );
}

const TYPES = [
  ['', 'All types'],
  ['security', 'Security'],
  ['bugfix', 'Bug fixes'],
  ['enhancement', 'Enhancements'],
] as const;

export function ErrataTab({ repository }: { repository: Repository }) {
  const [text, type, since, name] = [useParam('q').trim(), useParam('type'), useParam('since'), useParam('name')];
  const unit = {
    ...containing(text, 'id', 'title', 'cves'),
    ...(type && { type: { $regex: `(?i)^${type.replace(/\W/g, '')}$` } }),
  };
  const association = since ? { created: { $gte: since } } : {};
  const isFiltered = Boolean(text || type);
  return (
    <>
      <div class="row">
        <TextFilter label="Search errata by id, title or CVE" param="q" />
        <ChoiceFilter label="Type" param="type" choices={TYPES} />
        {since && (
          <Link class="button" href={here({ since: '', page: '' })} title="Show all">
            Joined since {since} ×
          </Link>
        )}
      </div>
      <UnitTable
        repository={repository}
        what="errata"
        criteria={{
          type_ids: ['erratum'],
          filters: { unit, association },
          fields: { unit: FIELDS },
          sort: { unit: [['issued', 'descending']] },
        }}
        columns={COLUMNS}
        isFiltered={isFiltered || since !== ''}
        total={repository.content_unit_counts.erratum}
      />
      <Command
        text={command('rpm repo content errata', {
          repoId: repository.id,
          filters: isFiltered && JSON.stringify(unit),
          after: since || undefined,
          table: true,
        })}
      />
      {name && (
        <UnitDialog<Detailed>
          repository={repository}
          title={name}
          criteria={{ type_ids: ['erratum'], filters: { unit: { id: name } } }}
        >
          {Details}
        </UnitDialog>
      )}
    </>
  );
}
