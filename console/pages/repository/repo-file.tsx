import { useQuery } from '@tanstack/preact-query';
import { command } from '../../command-line';
import { Command, Copyable } from '../../components/command';
import { ChoiceFilter } from '../../components/filters';
import { OutsideLink } from '../../components/links';
import { Callout, Loaded } from '../../components/states';
import type { Repository } from '../../data/repository';
import { api } from '../../data/session';
import { useParam } from '../../navigation';
import { storedParts } from './setting-fields';

const CLIENTS = [
  ['', 'For dnf and yum'],
  ['zypper', 'For zypper'],
] as const;

export function RepoFileTab({ repository }: { repository: Repository }) {
  const repoId = repository.id;
  const client = useParam('client') === 'zypper' ? 'zypper' : undefined;
  const query = useQuery({
    queryKey: ['repo-file', repoId, client],
    queryFn: ({ signal }) =>
      api.text('repositories/:repoId/config/', { params: { repoId }, query: { client }, signal }),
  });
  return (
    <>
      {repository.published_version === null && (
        <Callout tone="warn">Nothing is published yet, so clients will not find this repository.</Callout>
      )}
      {storedParts(repository).distributor?.private === true && (
        <Callout tone="warn">
          This repository is private. Add --token with a consumer token to the command below, and it writes that into
          the file.
        </Callout>
      )}
      <div class="row">
        <ChoiceFilter label="Client" param="client" choices={CLIENTS} />
        <OutsideLink href={repository.published_url} />
      </div>
      <Loaded query={query} what="the file">
        {(text) => (
          <Copyable label={`${client ? '/etc/zypp/repos.d' : '/etc/yum.repos.d'}/${repoId}.repo`} text={text} />
        )}
      </Loaded>
      <Command text={command('rpm repo config', { repoId, client })} />
    </>
  );
}
