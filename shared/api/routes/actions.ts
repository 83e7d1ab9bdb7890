import { z } from 'zod';
import { PithError } from '../../errors';
import { viewRules } from '../../formats/declared/view-rules';
import { requireWrite } from '../../model/access/principal';
import { requireReach } from '../../model/access/reach';
import { getRepository } from '../../model/repositories/records';
import type { Repository } from '../../model/repositories/repository';
import type { PublishParams } from '../../model/tasks/task';
import { getVersion } from '../../model/versions/history';
import { bindPreview } from '../../model/views/preview';
import type { PromoteParams } from '../../workflows/change/promote';
import type { SyncParams } from '../../workflows/sync/params';
import type { ViewParams } from '../../workflows/views/build-view';
import { changeSettings } from '../change-settings';
import { flag, messageField, previewIdField, text, validate } from '../fields';
import { guardParams, guardRequest, startReplacement } from '../guarded';
import { ignoredShape, ignoredWarnings } from '../pulp/config';
import { CLONE_DISTRIBUTOR, DISTRIBUTOR, EXPORT_DISTRIBUTOR, IGNORED_BY_DISTRIBUTOR } from '../pulp/distributor';
import { requireDistributor } from '../pulp/distributor-view';
import { exportConfig, exportDefaultsOf, startExport } from '../pulp/export-config';
import { importerConfig, importerWarnings } from '../pulp/importer';
import { type CallReport, callReportShape } from '../pulp/shapes';
import { feedOverride } from '../pulp/sync-override';
import { type ApiRequest, route } from '../route';
import { start } from '../start';

const forceFull = { force_full: flag.nullish() };
const yumOverrides = z.strictObject({
  ...forceFull,
  relative_url: text(2048).nullish(),
  ...ignoredShape(IGNORED_BY_DISTRIBUTOR),
});
const cloneOverrides = z.strictObject({
  ...forceFull,
  source_repo_id: text(200).nullish(),
  source_distributor_id: text(200).nullish(),
  destination_distributor_id: text(200).nullish(),
});

/** Pulp's clone serves another repository's published metadata. Here that is a promotion of the published version. */
async function startClone(
  request: ApiRequest<':repoId/'>,
  repository: Repository,
  given: unknown,
): Promise<CallReport> {
  requireWrite(request.principal, 'clone a repository, which replaces what it holds');
  const overrides = validate(cloneOverrides, given, `override_config for ${CLONE_DISTRIBUTOR}`);
  const fromRepoId = overrides.source_repo_id ?? repository.distributors?.[CLONE_DISTRIBUTOR]?.config?.source_repo_id;
  if (typeof fromRepoId !== 'string') throw new PithError(`${CLONE_DISTRIBUTOR} needs a source_repo_id`);
  if (fromRepoId === repository.id) throw new PithError('A repository cannot be cloned from itself');
  await requireReach(request, [fromRepoId]);
  const source = await getRepository(request.services, fromRepoId);
  if (!source.publication)
    throw new PithError(`Repository [${fromRepoId}] has not been published, so it cannot be cloned`);
  const version = await getVersion(request.services, source, source.publication.version);
  const params: PromoteParams = { fromRepoId, at: version.number, publish: true };
  return startReplacement(request, repository, version, {
    action: 'promote',
    repoIds: [repository.id, fromRepoId],
    params,
  });
}

async function startPublish(
  request: ApiRequest<':repoId/'>,
  { id, distributors }: Repository,
  given: unknown,
): Promise<CallReport> {
  const overrides = validate(yumOverrides, given, `override_config for ${DISTRIBUTOR}`);
  const isAlwaysFull = distributors?.[DISTRIBUTOR]?.config?.force_full === true;
  const params: PublishParams = { forceFull: overrides.force_full ?? (isAlwaysFull || undefined) };
  const warnings = ignoredWarnings(IGNORED_BY_DISTRIBUTOR, overrides);
  if (overrides.relative_url) {
    const { extraUrl } = (await changeSettings(request, { publishing: { extraUrl: overrides.relative_url } }))
      .repository.publishing;
    if (extraUrl)
      warnings.push(`The repository is now served at "${extraUrl}" too, until its relative URL is set again`);
  }
  return start(request, { workflow: 'publish', action: 'publish', repoIds: [id], params }, warnings);
}

const syncRequest = z.strictObject({
  override_config: importerConfig.extend(forceFull).nullish(),
  view: viewRules.optional().describe("Only with dry_run: rules to try in place of the view's own. They are not saved"),
  message: messageField,
  preview_id: previewIdField,
  ...guardRequest.shape,
});

async function startViewBuild(
  request: ApiRequest<':repoId/', unknown, z.output<typeof syncRequest>>,
  repository: Repository,
) {
  const { id } = repository;
  const { view: rules, dry_run } = request.body;
  if (rules && !dry_run)
    throw new PithError('view is taken only with dry_run. To save the rules, use "rpm repo update --view"');
  const preview = rules && (await bindPreview(request, repository, rules));
  const { force_full, ...config } = request.body.override_config ?? {};
  const warnings = Object.entries(config)
    .filter(([, value]) => value !== null && value !== undefined)
    .map(([key]) => `${key} has no effect, since [${id}] is a view`);
  const params: ViewParams = {
    forceFull: force_full ?? undefined,
    preview: preview?.view,
    previewId: request.body.preview_id,
    ...(await guardParams(request, request.body)),
  };
  const previewedUids = preview?.view.sources.map(({ uid }) => uid);
  warnings.push(...(preview?.warnings ?? []));
  return start(request, { workflow: 'view', action: 'sync', repoIds: [id], previewedUids, params }, warnings);
}

export const actionRoutes = [
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/sync/',
    summary:
      'Sync a repository from its feed, or build a view. Feed settings in override_config hold for this sync alone',
    access: 'publish',
    body: syncRequest,
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const repository = await getRepository(request.services, request.params.repoId);
      const { id, feed, view } = repository;
      if (view || request.body.view) return startViewBuild(request, repository);
      if (request.body.dry_run || request.body.stop_on_loss || request.body.preview_id)
        throw new PithError(`[${id}] is not a view, and only the sync of a view can be tried first`);
      const { force_full, skip_broken, ...config } = request.body.override_config ?? {};
      if (!feed.feed && !feed.unusableFeed && !config.feed)
        throw new PithError(`Repository [${id}] has no feed. Set one with "rpm repo update --feed"`);
      if (skip_broken && !feed.skipBroken) requireWrite(request.principal, 'override feed settings');
      const guard = await guardParams(request, request.body);
      const { override, warnings } = await feedOverride(request, repository, config);
      const params: SyncParams = {
        forceFull: force_full ?? undefined,
        skipBroken: skip_broken ?? undefined,
        override,
        ...guard,
      };
      warnings.push(...importerWarnings(config));
      return start(request, { workflow: 'sync', action: 'sync', repoIds: [id], params }, warnings);
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/publish/',
    summary: "Publish a repository's newest version. The id of another distributor exports it, or clones another",
    access: 'publish',
    body: z.strictObject({
      id: z.string().default(DISTRIBUTOR),
      override_config: exportConfig.extend({ ...yumOverrides.shape, ...cloneOverrides.shape }).nullish(),
      message: messageField,
    }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const repository = await getRepository(request.services, request.params.repoId);
      const type = requireDistributor(repository, request.body.id);
      const overrides = request.body.override_config ?? {};
      if (type === EXPORT_DISTRIBUTOR)
        return startExport(request, repository.id, { ...exportDefaultsOf(repository), ...overrides });
      return (type === DISTRIBUTOR ? startPublish : startClone)(request, repository, overrides);
    },
  }),
];
