import { useQuery } from '@tanstack/preact-query';
import { Link } from 'wouter-preact';
import type { ReplyOf } from '../../../client';
import { command } from '../../command-line';
import { Badge, Severity } from '../../components/badge';
import { Command } from '../../components/command';
import { SearchForm } from '../../components/filters';
import { CveLinks, OutsideLink, RepositoryLink } from '../../components/links';
import { Page, Section } from '../../components/page';
import { Empty, Loaded, Warnings } from '../../components/states';
import { type Column, PagedTable } from '../../components/table';
import { api } from '../../data/session';
import { formatDay, plural } from '../../format';
import { releasesPath, repositoryPath, useParam } from '../../navigation';

type Coverage = ReplyOf<'GET', 'content/coverage/'>;
type Place = Coverage['places'][number];
type Undecided = Coverage['undecided'][number];
type Erratum = Coverage['errata'][number];

const LINES_SHOWN = 4;

const someOf = (lines: string[], total = lines.length) => (
  <>
    {lines.slice(0, LINES_SHOWN).map((line) => (
      <div key={line}>{line}</div>
    ))}
    {total > Math.min(lines.length, LINES_SHOWN) && (
      <small>and {total - Math.min(lines.length, LINES_SHOWN)} more</small>
    )}
  </>
);

const WHERE: Column<Omit<Undecided, 'builds'>>[] = [
  { header: 'Repository', cell: ({ repo_id: id }) => <RepositoryLink id={id} /> },
  {
    header: 'Channel',
    cell: ({ group_id: groupId, channel, release }) =>
      groupId && (
        <>
          <Link href={releasesPath(groupId)}>{`${groupId}/${channel}`}</Link>
          <small>release {release}</small>
        </>
      ),
  },
  {
    header: 'Version',
    cell: ({ version, published }) => (
      <>
        {version} {!published && <Badge tone="warn">not published</Badge>}
      </>
    ),
  },
];

const HOLDS: Column<Place> = {
  header: 'Holds',
  kind: 'text',
  cell: ({ units, unit_count }) =>
    unit_count === 0
      ? 'the fixed builds, but not the erratum'
      : someOf(
          units.map(({ label }) => label),
          unit_count,
        ),
};

const LACKS: Column<Place> = {
  header: 'Lacks',
  kind: 'text',
  cell: ({ lacks, lack_count }) =>
    someOf(
      lacks.map(({ name, arch, has, needs }) => `${name}.${arch} is at ${has}, and needs ${needs}`),
      lack_count,
    ),
};

const ERRATA: Column<Erratum>[] = [
  {
    header: 'Erratum',
    cell: ({ id, repo_id: repoId }) =>
      repoId ? (
        <Link class="name" href={repositoryPath(repoId, 'errata', { name: id })}>
          {id}
        </Link>
      ) : (
        id
      ),
  },
  { header: 'Severity', cell: ({ severity }) => <Severity of={severity} /> },
  {
    header: 'Title',
    kind: 'text',
    cell: ({ title, retracted }) => (
      <>
        {retracted && <Badge tone="warn">retracted</Badge>} {title}
      </>
    ),
  },
  { header: 'CVEs', cell: ({ cves }) => cves[0] && <CveLinks cves={cves} most={2} /> },
  { header: 'Issued', cell: ({ issued }) => <time>{formatDay(issued)}</time> },
];

const LISTS = [
  { status: 'unfixed', title: 'Still lack the fix', tone: 'bad', last: LACKS },
  { status: 'fixed', title: 'Have the fix', tone: 'good', last: HOLDS },
  { status: 'holds', title: 'Have it', tone: 'plain', last: HOLDS },
] as const;

function Results({
  term,
  coverage: { kind, errata, places, undecided, warnings },
}: {
  term: string;
  coverage: Coverage;
}) {
  const isCve = /^CVE-\d{4}-\d+$/i.test(term);
  return (
    <>
      <Warnings list={warnings} />
      {kind === 'nothing' && (
        <Empty title={`No repository or channel has ${term}`}>
          <p>
            {isCve
              ? 'No erratum here names it, so Pith cannot tell which builds it affects.'
              : 'A name has to be whole. For a part of one, use a glob such as *ssl*.'}
          </p>
        </Empty>
      )}
      {kind !== 'nothing' && places.length + undecided.length === 0 && (
        <Empty
          title={
            errata.every(({ retracted }) => retracted)
              ? 'Nothing is judged by a retracted erratum'
              : 'No repository or channel has the packages that it names'
          }
        />
      )}
      {LISTS.map(({ status, title, tone, last }) => {
        const rows = places.filter((place) => place.status === status);
        return (
          rows.length > 0 && (
            <Section key={status} title={title} actions={<Badge tone={tone}>{plural(rows.length, 'place')}</Badge>}>
              <PagedTable
                label={title}
                columns={[...WHERE, last]}
                rows={rows}
                keyOf={(_, index) => index}
                size={25}
                param={status}
              />
            </Section>
          )
        );
      })}
      {undecided.length > 0 && (
        <Section title="Cannot be told" actions={<Badge tone="warn">{plural(undecided.length, 'place')}</Badge>}>
          <PagedTable<Undecided>
            label="Cannot be told"
            columns={[...WHERE, { header: 'Builds', kind: 'text', cell: ({ builds }) => someOf(builds) }]}
            rows={undecided}
            keyOf={(_, index) => index}
            size={25}
            param="undecided"
          />
        </Section>
      )}
      {errata.length > 0 && (
        <Section
          title="Errata"
          actions={
            isCve && (
              <OutsideLink href={`https://www.cve.org/CVERecord?id=${term.toUpperCase()}`}>
                The CVE's record
              </OutsideLink>
            )
          }
        >
          <PagedTable label="Errata" columns={ERRATA} rows={errata} keyOf={({ id }) => id} size={10} />
        </Section>
      )}
      <Command text={command('coverage', {}, term)} />
    </>
  );
}

export function SearchPage() {
  const term = useParam('q').trim();
  const query = useQuery({
    queryKey: ['coverage', term],
    queryFn: ({ signal }) => api.get('content/coverage/', { query: { q: term }, signal }),
    enabled: term !== '',
    refetchInterval: 60_000,
  });
  return (
    <Page title="Search">
      <SearchForm label="A package, an erratum or a CVE" param="q" button="Search" />
      {term ? (
        <Loaded query={query} what="the results">
          {(coverage) => <Results term={term} coverage={coverage} />}
        </Loaded>
      ) : (
        <Empty title="Find which repositories and channels have something, and which still lack a fix">
          <p>Give a package's name, a glob such as python3-*, an erratum's id, or a CVE's.</p>
        </Empty>
      )}
    </Page>
  );
}
