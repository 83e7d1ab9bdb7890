import { useQuery } from '@tanstack/preact-query';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Link } from 'wouter-preact';
import type { ReplyOf } from '../../../client';
import { command } from '../../command-line';
import { Badge } from '../../components/badge';
import { Command } from '../../components/command';
import { Dialog } from '../../components/dialog';
import { Differences, NO_DIFFERENCE_PARAMS } from '../../components/differences';
import { Checkbox, MessageField, Select } from '../../components/form';
import { Section } from '../../components/page';
import { Loaded, Warnings } from '../../components/states';
import { type Column, PagedTable } from '../../components/table';
import { TaskForm } from '../../components/task-form';
import { Time } from '../../components/time';
import { useAccess } from '../../data/access';
import { usePreview } from '../../data/previews';
import { READ_ONCE } from '../../data/queries';
import type { Guard, Repository } from '../../data/repository';
import { api } from '../../data/session';
import { actionLabel } from '../../data/task-words';
import { formatBytes, formatCount } from '../../format';
import { here, setParams, useParam } from '../../navigation';
import { VersionsChart } from './versions-chart';

type Version = ReplyOf<'GET', 'repositories/:repoId/versions/'>;

const packagesOf = ({ content_unit_counts: { rpm = 0, srpm = 0 } }: Version): number => rpm + srpm;

function Difference({ repository, from, to }: { repository: Repository; from: string; to: string }) {
  const { id: repoId, created } = repository;
  const query = useQuery({
    queryKey: ['version-difference', repoId, created, from, to],
    queryFn: ({ signal }) =>
      api.list('repositories/:repoId/versions/diff/', { params: { repoId }, query: { from, to }, signal }),
    ...READ_ONCE,
  });
  return (
    <Loaded query={query} what="the difference">
      {(differences) => <Differences differences={differences} />}
    </Loaded>
  );
}

function RollbackDialog({ repository, to }: { repository: Repository; to: string }) {
  const repoId = repository.id;
  const { mayAdminister } = useAccess();
  const [[text, setText], [isForced, setForced]] = [useState(''), useState(false)];
  const [message, force] = [text.trim() || undefined, isForced || undefined];
  const close = (): void => setParams({ rollback: '', ...NO_DIFFERENCE_PARAMS });
  const send = (fields: Guard & { dry_run?: true }) =>
    api.post('repositories/:repoId/actions/rollback/', { params: { repoId }, body: { to, message, force, ...fields } });
  const preview = usePreview<{ previous_version: number }>([repoId, 'rollback', to], () => send({ dry_run: true }));
  return (
    <Dialog title={`Roll ${repoId} back to version ${to}`} wide onClose={close}>
      <TaskForm
        title={`Roll ${repoId} back to version ${to}`}
        submit="Roll back"
        command={command('rpm repo rollback', { repoId, to, message, force })}
        send={send}
        preview={preview}
        done={{ label: 'Done', onClick: close }}
      >
        <Loaded query={preview} what="the preview">
          {({ result: { previous_version: from }, warnings }) => (
            <>
              <p>
                This makes a new version with the content of version {to}, and publishes it. From version {from}:
              </p>
              <Difference repository={repository} from={String(from)} to={to} />
              <Warnings list={warnings} />
            </>
          )}
        </Loaded>
        <MessageField value={text} onValue={setText} />
        {repository.protected && mayAdminister && (
          <Checkbox label="Override the protection" value={isForced} onValue={setForced} />
        )}
      </TaskForm>
    </Dialog>
  );
}

function Comparison({ repository, versions }: { repository: Repository; versions: readonly Version[] }) {
  const [from, to, isRollingBack] = [useParam('from'), useParam('to'), useParam('rollback') !== ''];
  const place = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (from && to) place.current?.scrollIntoView({ block: 'nearest' });
  }, [from, to]);
  const choices = [
    ['', 'Choose'] as const,
    ...versions.map(({ number, created }) => [String(number), `${number} · ${created.slice(0, 10)}`] as const),
  ];
  return (
    <div ref={place}>
      <Section title="Compare">
        <div class="row">
          <Select
            label="From version"
            choices={choices}
            value={from}
            onValue={(value) => setParams({ from: value, to: to || versions[0]?.number, ...NO_DIFFERENCE_PARAMS })}
          />
          <Select
            label="To version"
            choices={choices}
            value={to}
            onValue={(value) => setParams({ to: value, ...NO_DIFFERENCE_PARAMS })}
          />
        </div>
        {from && to && !isRollingBack && (
          <>
            <Difference repository={repository} from={from} to={to} />
            <Command text={command('rpm repo versions diff', { repoId: repository.id, from, to })} />
          </>
        )}
      </Section>
    </div>
  );
}

function columnsOf(versions: readonly Version[], mayWrite: boolean): Column<Version>[] {
  const [newest, oldest] = [versions[0]?.number, versions.at(-1)?.number];
  return [
    {
      header: 'Version',
      cell: ({ number, published, snapshots }) => (
        <span class="words">
          <b>{number}</b>
          {published && <Badge tone="good">published</Badge>}
          {snapshots.map((name) => (
            <Badge key={name}>snapshot {name}</Badge>
          ))}
        </span>
      ),
    },
    {
      header: 'Made',
      cell: ({ created, created_by: by }) => (
        <>
          <Time of={created} />
          {by && <small>by {by}</small>}
        </>
      ),
    },
    {
      header: 'How',
      kind: 'text',
      cell: ({ action, source, message }) => (
        <>
          {actionLabel(action)} {source && <span class="muted">from {source}</span>}
          {message && <q class="prose">{message}</q>}
        </>
      ),
    },
    {
      header: 'Units',
      kind: 'number',
      cell: ({ number, added_count: added, removed_count: removed }) =>
        number > 0 && added !== null && `+${formatCount(added)} −${formatCount(removed ?? 0)}`,
    },
    { header: 'Packages', kind: 'number', cell: (version) => formatCount(packagesOf(version)) },
    { header: 'Size', kind: 'number', cell: ({ size_bytes: bytes }) => bytes !== null && formatBytes(bytes) },
    {
      header: 'Actions',
      kind: 'actions',
      cell: ({ number }) => (
        <>
          {mayWrite && number !== newest && number > 0 && (
            <Link
              class="button"
              aria-label={`Roll back to version ${number}`}
              href={here({ rollback: number, ...NO_DIFFERENCE_PARAMS })}
            >
              Roll back…
            </Link>
          )}
          {number !== oldest && (
            <Link
              class="button"
              aria-label={`Changes in version ${number}`}
              href={here({ from: number - 1, to: number, ...NO_DIFFERENCE_PARAMS })}
            >
              Changes
            </Link>
          )}
        </>
      ),
    },
  ];
}

function Timeline({ repository, versions }: { repository: Repository; versions: readonly Version[] }) {
  const { mayWrite } = useAccess();
  const rollback = useParam('rollback');
  const points = useMemo(
    () =>
      versions.toReversed().map((one) => ({
        version: one.number,
        packages: packagesOf(one),
        errata: one.content_unit_counts.erratum ?? 0,
      })),
    [versions],
  );
  return (
    <>
      {points.length > 1 && <VersionsChart points={points} />}
      <PagedTable
        label="Versions"
        columns={columnsOf(versions, mayWrite)}
        rows={versions}
        keyOf={({ number }) => number}
        size={10}
      />
      <Command text={command('rpm repo versions list', { repoId: repository.id, table: true })} />
      {versions.length > 1 && <Comparison repository={repository} versions={versions} />}
      {rollback && mayWrite && <RollbackDialog key={rollback} repository={repository} to={rollback} />}
    </>
  );
}

export function VersionsTab({ repository }: { repository: Repository }) {
  const { id: repoId, version, published_version: published } = repository;
  const query = useQuery({
    queryKey: ['versions', repoId, version, published],
    queryFn: ({ signal }) => api.list('repositories/:repoId/versions/', { params: { repoId }, signal }),
    placeholderData: (earlier) => earlier,
  });
  return (
    <Loaded query={query} what="the versions">
      {(versions) => <Timeline repository={repository} versions={versions} />}
    </Loaded>
  );
}
