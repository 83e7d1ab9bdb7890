import { z } from 'zod';
import { NotFound, PithError } from '../../errors';
import { reaches } from '../../model/access/principal';
import { getRepository, listRepositories } from '../../model/repositories/records';
import { createSchedule, updateSchedule } from '../../model/schedules/manage';
import { deleteSchedule, getSchedule, listSchedules, type Schedule } from '../../model/schedules/schedules';
import type { SyncParams } from '../../workflows/sync/params';
import { flag, integer, setting, text } from '../fields';
import { pageOf, pages } from '../paging';
import { DISTRIBUTOR } from '../pulp/distributor';
import { requireDistributor } from '../pulp/distributor-view';
import { feedAsConfig, IMPORTER } from '../pulp/importer';
import { repositoryHref } from '../pulp/links';
import { scheduledOverrides, scheduledParams } from '../pulp/sync-override';
import { nothing, numberOrNull, openRecord, textOrNull } from '../reply-fields';
import { type ApiRequest, route } from '../route';

const PLUGINS = {
  sync: { folder: 'importers', id: IMPORTER },
  publish: { folder: 'distributors', id: DISTRIBUTOR },
} as const;

const scheduleShape = z
  .strictObject({
    _id: z.string(),
    _href: z.string(),
    schedule: z.string(),
    time_zone: textOrNull,
    enabled: z.boolean(),
    failure_threshold: numberOrNull,
    consecutive_failures: z.number(),
    remaining_runs: numberOrNull,
    total_run_count: z.number(),
    first_run: z.string(),
    last_run_at: textOrNull,
    next_run: textOrNull,
    override_config: openRecord,
  })
  .meta({ id: 'Schedule' });

export type ScheduleView = z.output<typeof scheduleShape>;

function scheduleView(schedule: Schedule) {
  const { id, repoId, action, enabled } = schedule;
  const { forceFull, skipBroken, override }: SyncParams = schedule.params;
  return {
    _id: id,
    _href: `${repositoryHref(repoId)}${PLUGINS[action].folder}/${PLUGINS[action].id}/schedules/${action}/${id}/`,
    schedule: schedule.interval,
    time_zone: schedule.timeZone ?? null,
    enabled,
    failure_threshold: schedule.failureThreshold ?? null,
    consecutive_failures: schedule.consecutiveFailures,
    remaining_runs: schedule.remainingRuns ?? null,
    total_run_count: schedule.totalRuns,
    first_run: schedule.firstRun,
    last_run_at: schedule.lastRun ?? null,
    next_run: enabled ? schedule.nextRun : null,
    override_config: { ...feedAsConfig(override?.settings ?? {}), force_full: forceFull, skip_broken: skipBroken },
  };
}

const settings = z.strictObject({
  schedule: text(200).optional(),
  time_zone: setting(text(100).trim()),
  failure_threshold: setting(integer(1)),
  enabled: flag.optional(),
  override_config: scheduledOverrides.nullish(),
});

const PATHS = {
  sync: 'repositories/:repoId/importers/:pluginId/schedules/sync/',
  publish: 'repositories/:repoId/distributors/:pluginId/schedules/publish/',
} as const;

function routesFor(action: Schedule['action']) {
  const pluginId = PLUGINS[action].id;
  const all = PATHS[action];
  const one = `${all}:scheduleId/` as const;
  const repositoryOf = async ({ services, params }: Pick<ApiRequest<typeof all>, 'services' | 'params'>) => {
    const repository = await getRepository(services, params.repoId);
    const type = action === 'publish' ? requireDistributor(repository, params.pluginId) : params.pluginId;
    if (type !== pluginId) throw new NotFound(`Only ${pluginId} has ${action} schedules`);
    return repository;
  };
  const scheduleOf = async (request: Pick<ApiRequest<typeof one>, 'services' | 'params'>): Promise<Schedule> => {
    const schedule = await getSchedule(request.services, (await repositoryOf(request)).id, request.params.scheduleId);
    if (schedule.action !== action) throw new NotFound(`Schedule [${schedule.id}] is not a ${action} schedule`);
    return schedule;
  };
  return [
    route({
      method: 'GET',
      path: all,
      summary: `List ${action} schedules`,
      access: 'read',
      reply: z.array(scheduleShape),
      async handle(request) {
        const schedules = await listSchedules(request.services, (await repositoryOf(request)).id);
        return schedules.filter((schedule) => schedule.action === action).map(scheduleView);
      },
    }),
    route({
      method: 'POST',
      path: all,
      summary: `Create a ${action} schedule from an ISO 8601 interval or a cron expression`,
      access: 'write',
      body: settings.required({ schedule: true }),
      status: 201,
      reply: scheduleShape,
      async handle(request) {
        const { id: repoId, feed, view } = await repositoryOf(request);
        if (action === 'sync' && !feed.feed && !view)
          throw new PithError(`Repository [${repoId}] has no feed to sync from`);
        const { schedule: interval, enabled, failure_threshold: threshold, override_config: params } = request.body;
        return scheduleView(
          await createSchedule(request.services, {
            repoId,
            action,
            interval,
            timeZone: request.body.time_zone ?? undefined,
            enabled,
            failureThreshold: threshold ?? undefined,
            params: scheduledParams(request.principal, params ?? {}),
          }),
        );
      },
    }),
    route({
      method: 'GET',
      path: one,
      summary: `Show a ${action} schedule`,
      access: 'read',
      reply: scheduleShape,
      handle: async (request) => scheduleView(await scheduleOf(request)),
    }),
    route({
      method: 'PUT',
      path: one,
      summary: `Change a ${action} schedule`,
      access: 'write',
      repeatable: true,
      body: settings,
      reply: scheduleShape,
      async handle(request) {
        const { repoId, id } = await scheduleOf(request);
        const {
          schedule: interval,
          enabled,
          failure_threshold: failureThreshold,
          override_config: params,
        } = request.body;
        return scheduleView(
          await updateSchedule(request.services, repoId, id, {
            interval,
            timeZone: request.body.time_zone,
            enabled,
            failureThreshold,
            params: params ? scheduledParams(request.principal, params) : undefined,
          }),
        );
      },
    }),
    route({
      method: 'DELETE',
      path: one,
      summary: `Delete a ${action} schedule`,
      access: 'write',
      reply: nothing,
      handle: async (request) => deleteSchedule(request.services, await scheduleOf(request)),
    }),
  ];
}

const actionField = z.enum(['sync', 'publish']);

const listAll = route({
  method: 'GET',
  path: 'schedules/',
  summary: 'List the schedules of all repositories',
  access: 'read',
  query: z.object({ action: actionField.optional() }),
  reply: pages(scheduleShape.extend({ repo_id: z.string(), action: actionField })),
  async handle({ services, principal, query, cursor = '' }) {
    const [schedules, repositories] = await Promise.all([listSchedules(services), listRepositories(services)]);
    // A deleted repository is hidden before its schedules are removed.
    const visible = new Set(repositories.map(({ id }) => id).filter((id) => reaches(principal, id)));
    const views = schedules
      .filter(({ repoId, action }) => visible.has(repoId) && action === (query.action ?? action))
      .map((schedule) => ({ ...scheduleView(schedule), repo_id: schedule.repoId, action: schedule.action }));
    const placeOf = (view: (typeof views)[number]): string => `${view.repo_id}/${view._id}`;
    return pageOf(
      views.filter((view) => placeOf(view) > cursor),
      placeOf,
    );
  },
});

export const scheduleRoutes = [listAll, ...routesFor('sync'), ...routesFor('publish')];
