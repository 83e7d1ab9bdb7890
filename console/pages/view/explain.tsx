import { useQuery } from '@tanstack/preact-query';
import type { ReplyOf } from '../../../client';
import { command } from '../../command-line';
import { Badge } from '../../components/badge';
import { Command } from '../../components/command';
import { SearchForm } from '../../components/filters';
import { RepositoryLink } from '../../components/links';
import { Section } from '../../components/page';
import { Loaded } from '../../components/states';
import { type Column, PagedTable } from '../../components/table';
import type { Repository } from '../../data/repository';
import { api } from '../../data/session';
import { useParam } from '../../navigation';

type Explanation = ReplyOf<'GET', 'repositories/:repoId/explain/'>[number];

const COLUMNS: Column<Explanation>[] = [
  { header: 'Unit', cell: ({ label }) => label },
  {
    header: 'In the view',
    cell: ({ held, chosen }) => (
      <>
        <Badge tone={held ? 'good' : 'plain'}>{held ? 'In' : 'Out'}</Badge>
        {held !== chosen && <small>{chosen ? 'joins' : 'leaves'} at the next build</small>}
      </>
    ),
  },
  { header: 'Source', cell: ({ source_repo_id: id }) => id && <RepositoryLink id={id} /> },
  { header: 'Why', kind: 'text', cell: ({ reasons }) => reasons.map((reason) => <div key={reason}>{reason}</div>) },
];

export function Explain({ repository: { id: repoId } }: { repository: Repository }) {
  const name = useParam('why');
  const query = useQuery({
    queryKey: ['explain', repoId, name],
    queryFn: ({ signal }) => api.get('repositories/:repoId/explain/', { params: { repoId }, query: { name }, signal }),
    enabled: name !== '',
    // It costs as much as a build, so it is asked again only when the user does something.
    refetchInterval: false,
  });
  return (
    <Section title="Why is it in or out?">
      <SearchForm label="A package, a module, an erratum or a CVE" param="why" button="Explain" />
      {name && (
        <>
          <Loaded query={query} what="the explanation">
            {(rows) => <PagedTable label="Explanations" columns={COLUMNS} rows={rows} keyOf={(_, index) => index} />}
          </Loaded>
          <Command text={command('rpm repo explain', { repoId }, name)} />
        </>
      )}
    </Section>
  );
}
