import { useQuery } from '@tanstack/preact-query';
import { useState } from 'preact/hooks';
import { Link } from 'wouter-preact';
import type { ReplyOf } from '../../../client';
import { command } from '../../command-line';
import { Badge } from '../../components/badge';
import { Command } from '../../components/command';
import { Dialog } from '../../components/dialog';
import { Field, Form, Select } from '../../components/form';
import { Section } from '../../components/page';
import { QuickAction } from '../../components/quick-action';
import { Empty, Failure, Loaded } from '../../components/states';
import { type Column, Table } from '../../components/table';
import { ExactTime, Time } from '../../components/time';
import { useAccess } from '../../data/access';
import { useAction } from '../../data/action';
import { notify } from '../../data/notices';
import type { Repository } from '../../data/repository';
import { api } from '../../data/session';
import { inWords } from '../../data/task-words';
import { plural } from '../../format';
import { here, setParams, useParam } from '../../navigation';

const ROUTES = {
  sync: { path: 'repositories/:repoId/importers/:pluginId/schedules/sync/', pluginId: 'yum_importer' },
  publish: { path: 'repositories/:repoId/distributors/:pluginId/schedules/publish/', pluginId: 'yum_distributor' },
} as const;

type Action = keyof typeof ROUTES;
type Schedule = ReplyOf<'GET', typeof ROUTES.sync.path>[number] & { action: Action; repoId: string };

const ACTIONS: readonly Action[] = ['sync', 'publish'];

async function readSchedules(repoId: string, signal: AbortSignal): Promise<Schedule[]> {
  const lists = ACTIONS.map(async (action) => {
    const { path, pluginId } = ROUTES[action];
    return (await api.get(path, { params: { repoId, pluginId }, signal })).map((one) => ({ ...one, action, repoId }));
  });
  return (await Promise.all(lists)).flat();
}

const addressOf = ({ action, repoId, _id: scheduleId }: Schedule) => ({
  path: `${ROUTES[action].path}:scheduleId/` as const,
  params: { repoId, pluginId: ROUTES[action].pluginId, scheduleId },
  flags: { repoId, scheduleId },
});

function Actions(schedule: Schedule) {
  const { path, params, flags } = addressOf(schedule);
  const [enabled, verb] = [!schedule.enabled, schedule.enabled ? 'Disable' : 'Enable'];
  return (
    <>
      <QuickAction
        label={verb}
        title={`${verb} the schedule ${schedule.schedule}`}
        command={command(`rpm repo ${schedule.action} schedules update`, { ...flags, enabled: String(enabled) })}
        send={() => api.put(path, { params, body: { enabled } })}
      />
      <Link
        class="button"
        aria-label={`Delete the schedule ${schedule.schedule}`}
        href={here({ delete: schedule._id })}
      >
        Delete…
      </Link>
    </>
  );
}

const COLUMNS: Column<Schedule>[] = [
  {
    header: 'Schedule',
    cell: ({ schedule, time_zone: zone }) => (
      <>
        <code>{schedule}</code>
        <small>{zone ?? 'UTC'}</small>
      </>
    ),
  },
  { header: 'Action', cell: ({ action }) => inWords(action) },
  {
    header: 'State',
    cell: ({ enabled, consecutive_failures: failures }) => (
      <>
        <Badge tone={enabled ? 'good' : 'plain'}>{enabled ? 'Enabled' : 'Disabled'}</Badge>
        {failures > 0 && <small class="bad-text">{plural(failures, 'failure')} in a row</small>}
      </>
    ),
  },
  { header: 'Next run', cell: ({ next_run: time }) => time && <ExactTime of={time} /> },
  { header: 'Last run', cell: ({ last_run_at: time }) => time && <Time of={time} /> },
  { header: 'Runs', kind: 'number', cell: ({ total_run_count }) => total_run_count },
];

function DeleteDialog({ schedule }: { schedule: Schedule }) {
  const { path, params, flags } = addressOf(schedule);
  const close = (): void => setParams({ delete: '' }, true);
  const deletion = useAction(() => api.delete(path, { params }).then(close));
  return (
    <Dialog title={`Delete the ${schedule.action} schedule ${schedule.schedule}`} onClose={close}>
      <Form onSubmit={deletion.run}>
        <Command text={command(`rpm repo ${schedule.action} schedules delete`, flags)} />
        {deletion.error && <Failure what="The schedule was not deleted" error={deletion.error} />}
        <button type="submit" class="danger" aria-disabled={deletion.isPending}>
          Delete
        </button>
      </Form>
    </Dialog>
  );
}

function NewSchedule({ repository }: { repository: Repository }) {
  const repoId = repository.id;
  const actions = repository.view || repository.importers?.[0]?.config.feed ? ACTIONS : ACTIONS.slice(1);
  const [action, setAction] = useState<Action>(actions[0] ?? 'publish');
  const [[when, setWhen], [zone, setZone]] = [useState(''), useState('')];
  const [schedule, timeZone] = [when.trim(), zone.trim() || undefined];
  const line = command(`rpm repo ${action} schedules create`, { repoId, schedule: schedule || '0 3 * * *', timeZone });
  const { path, pluginId } = ROUTES[action];
  const creation = useAction(async () => {
    await api.post(path, { params: { repoId, pluginId }, body: { schedule, time_zone: timeZone } });
    notify({ text: `Scheduled a ${action} of ${repoId}`, command: line });
    setWhen('');
  });
  return (
    <Section title="Add a schedule">
      <Form onSubmit={creation.run}>
        <div class="fields">
          <Select
            label="Action"
            choices={actions.map((one) => [one, inWords(one)])}
            value={action}
            onValue={(value) => setAction(value as Action)}
          />
          <Field
            label="When"
            hint="A cron expression, @daily, or an interval such as PT6H."
            placeholder="0 3 * * *"
            required
            value={when}
            onValue={setWhen}
          />
          <Field label="Time zone" hint="Such as Europe/Berlin." placeholder="UTC" value={zone} onValue={setZone} />
        </div>
        <Command text={line} />
        {creation.error && <Failure what="The schedule was not added" error={creation.error} />}
        <button type="submit" class="primary">
          Add the schedule
        </button>
      </Form>
    </Section>
  );
}

export function SchedulesTab({ repository }: { repository: Repository }) {
  const { mayWrite } = useAccess();
  const query = useQuery({
    queryKey: ['schedules', repository.id],
    queryFn: ({ signal }) => readSchedules(repository.id, signal),
  });
  const doomedId = useParam('delete');
  const doomed = query.data?.find(({ _id }) => _id === doomedId);
  const columns: Column<Schedule>[] = mayWrite
    ? [...COLUMNS, { header: 'Actions', kind: 'actions', cell: (row) => <Actions {...row} /> }]
    : COLUMNS;
  return (
    <>
      <Loaded query={query} what="the schedules">
        {(schedules) =>
          schedules.length === 0 ? (
            <Empty title={`${repository.id} has no schedules`} />
          ) : (
            <Table label="Schedules" columns={columns} rows={schedules} keyOf={({ _id }) => _id} />
          )
        }
      </Loaded>
      {mayWrite && <NewSchedule repository={repository} />}
      {mayWrite && doomed && <DeleteDialog schedule={doomed} />}
    </>
  );
}
