import type { ScheduleView } from '../../shared/api/routes/schedules';
import { type CommandSpec, command } from '../framework/command';
import {
  bool,
  id,
  integer,
  late,
  repoId,
  required,
  short,
  table,
  text,
  toggle,
  unsettable,
} from '../framework/options';
import { scheduleColumns } from '../tables/tasks';

const schedule = short(
  's',
  text('when', 'a cron expression in quotes, or an ISO 8601 interval: [R<runs>/][<start>/]<duration>'),
);
const timeZone = late(unsettable(text('zone', "the zone of the schedule's times, such as Europe/Berlin; default UTC")));
const failureThreshold = short('f', unsettable(integer('disable the schedule after this many failures in a row', 1)));
const scheduleId = required(id("the schedule's id"));

function scheduleRecord(view: ScheduleView, details: boolean): object {
  const { enabled, next_run, remaining_runs, consecutive_failures, failure_threshold, first_run } = view;
  const zone = view.time_zone ? { time_zone: view.time_zone } : {};
  const brief = { schedule: view.schedule, ...zone, id: view._id, enabled, last_run: view.last_run_at, next_run };
  return details ? { ...brief, remaining_runs, consecutive_failures, failure_threshold, first_run } : brief;
}

const SCHEDULES = {
  sync: { all: 'repositories/:repoId/importers/:pluginId/schedules/sync/', pluginId: 'yum_importer' },
  publish: { all: 'repositories/:repoId/distributors/:pluginId/schedules/publish/', pluginId: 'yum_distributor' },
} as const;

function commandsFor(action: keyof typeof SCHEDULES): CommandSpec[] {
  const section = `rpm repo ${action} schedules`;
  const { all, pluginId } = SCHEDULES[action];
  const one = `${all}:scheduleId/` as const;
  return [
    command({
      path: `${section} create`,
      summary: `${action} on a schedule`,
      notes:
        'An interval whose start is past or absent has its first run at once; a cron expression waits for its time. A run is left out while the last one goes on.',
      options: { repoId, schedule: required(schedule), timeZone, failureThreshold },
      examples: [
        "--repo-id zoo -s '0 3 * * *' --time-zone Europe/Berlin",
        '--repo-id zoo -s 2025-01-01T03:00Z/P1D',
        '--repo-id zoo -s PT6H -f 5',
      ],
      async run({ client, out, options }) {
        const created = await client.post(all, {
          params: { repoId: options.repoId, pluginId },
          body: {
            schedule: options.schedule,
            time_zone: options.timeZone,
            failure_threshold: options.failureThreshold,
          },
        });
        out.line('Schedule successfully created');
        out.record({ id: created._id, next_run: created.next_run });
        return created;
      },
    }),
    command({
      path: `${section} list`,
      summary: `list the ${action} schedules of one repository or of all`,
      options: { repoId: id("only this repository's"), details: toggle('also show run and failure counts'), table },
      examples: ['--table', '--repo-id zoo --details'],
      async run({ client, out, options }) {
        const { repoId: only, details } = options;
        const views =
          only === undefined
            ? await client.list('schedules/', { query: { action } })
            : await client.get(all, { params: { repoId: only, pluginId } });
        const rows = views.map((view) => ({ repo_id: only, ...view }));
        if (options.table) {
          out.table(scheduleColumns(details), rows);
          return views;
        }
        out.title('Schedules');
        for (const row of rows)
          out.record({ repo_id: only ? undefined : row.repo_id, ...scheduleRecord(row, details) });
        if (views.length === 0) out.line('There are no schedules defined for this operation.');
        return views;
      },
    }),
    command({
      path: `${section} update`,
      summary: 'change a schedule',
      options: {
        repoId,
        scheduleId,
        schedule,
        timeZone,
        failureThreshold,
        enabled: bool('whether it runs; enabling it forgets its failures'),
      },
      examples: ['--repo-id zoo --schedule-id 5f2c9a1e7b3d4c6a8e0f1a2b --enabled false'],
      async run({ client, out, options }) {
        const updated = await client.put(one, {
          params: { repoId: options.repoId, pluginId, scheduleId: options.scheduleId },
          body: {
            schedule: options.schedule,
            time_zone: options.timeZone,
            failure_threshold: options.failureThreshold,
            enabled: options.enabled,
          },
        });
        out.line('Successfully updated schedule');
        return updated;
      },
    }),
    command({
      path: `${section} delete`,
      summary: 'delete a schedule',
      options: { repoId, scheduleId },
      examples: ['--repo-id zoo --schedule-id 5f2c9a1e7b3d4c6a8e0f1a2b'],
      async run({ client, out, options }) {
        await client.delete(one, { params: { repoId: options.repoId, pluginId, scheduleId: options.scheduleId } });
        out.line('Schedule successfully deleted');
        return { deleted: options.scheduleId };
      },
    }),
    command({
      path: `${section} next`,
      summary: `show when the next scheduled ${action} is`,
      options: { repoId, quiet: short('q', toggle('print only the time')) },
      examples: ['--repo-id zoo -q'],
      async run({ client, out, options }) {
        const views = await client.get(all, { params: { repoId: options.repoId, pluginId } });
        const coming = views.filter((view) => view.next_run !== null);
        const [next] = coming.sort((a, b) => String(a.next_run).localeCompare(String(b.next_run)));
        if (next)
          out.line(
            options.quiet
              ? String(next.next_run)
              : `The next scheduled run is at ${next.next_run} driven by the schedule ${next.schedule}`,
          );
        else if (!options.quiet) out.line('There are no enabled schedules for this operation.');
        return next ?? null;
      },
    }),
  ];
}

export const scheduleCommands = [...commandsFor('sync'), ...commandsFor('publish')];
