import { z } from 'zod';
import { toArray } from '../../collections';
import { PithError } from '../../errors';
import { getRepository } from '../../model/repositories/records';
import type { Repository, Version } from '../../model/repositories/repository';
import { servedPublication } from '../../model/repositories/repository';
import { labelOf } from '../../model/units/describe';
import { PULP_TYPE_ID } from '../../model/units/pulp-types';
import { type Difference, diffVersions } from '../../model/versions/diff';
import { listVersions } from '../../model/versions/history';
import { getNamedVersion, servedVersion } from '../../model/versions/named-version';
import {
  getSnapshot,
  listSnapshots,
  requireFreeSnapshotName,
  type Snapshot,
  snapshotPath,
} from '../../model/versions/snapshots';
import { sizeOf } from '../../model/versions/tally';
import type { PromoteParams } from '../../workflows/change/promote';
import type { RollbackParams } from '../../workflows/change/rollback';
import type { PlanPublishParams } from '../../workflows/publish/plan-publish';
import { closureGateOf, closureRequest } from '../closure-fields';
import { flag, integer, messageField, previewIdField, text } from '../fields';
import { deletionReportShape, guardParams, guardRequest, startDeletion, startReplacement } from '../guarded';
import { pageByOffset, pages } from '../paging';
import { unitCounts } from '../pulp/repository-view';
import { callReportShape } from '../pulp/shapes';
import { counts, numberOrNull, strings, textOrNull } from '../reply-fields';
import { route } from '../route';
import { start } from '../start';
import { originFields, originViews } from '../version-origins';

const versionShape = z.strictObject({
  number: z.number(),
  created: z.string(),
  action: z.string(),
  task_id: textOrNull,
  published: z.boolean(),
  content_unit_counts: counts,
  size_bytes: numberOrNull.describe('Null for a version that an earlier release made'),
  ...originFields,
});

const erratumField = z.union([z.string(), z.number(), z.boolean(), strings]).optional().describe('Only for an erratum');

export const differenceShape = z.strictObject({
  change: z.enum(['added', 'upgraded', 'downgraded', 'changed', 'removed']),
  unit_type_id: z.string(),
  unit_id: z.string(),
  name: z.string(),
  label: z.string(),
  previous: textOrNull,
  type: erratumField,
  severity: erratumField,
  title: erratumField,
  cves: erratumField,
});

const snapshotShape = z.strictObject({ name: z.string(), version: z.number(), created: z.string(), url: z.string() });

export type VersionView = z.output<typeof versionShape>;
export type DifferenceView = z.output<typeof differenceShape>;

const versionView = (repository: Repository, { number, created, action, taskId, counts }: Version) => ({
  number,
  created,
  action: action ?? 'create',
  task_id: taskId ?? null,
  published: servedPublication(repository)?.version === number,
  content_unit_counts: unitCounts(counts),
});

export const differenceView = ({ change, unit, previous }: Difference) => ({
  change,
  unit_type_id: PULP_TYPE_ID[unit.type],
  unit_id: unit.id,
  name: unit.name,
  label: labelOf(unit),
  previous: previous ? labelOf(previous) : null,
  ...(unit.type === 'erratum' && {
    type: unit.fields.type,
    severity: unit.fields.severity,
    title: unit.fields.title,
    cves: unit.fields.cves,
  }),
});

const snapshotView = (repoId: string, { name, version, created }: Snapshot, contentUrl: string) => ({
  name,
  version: version.number,
  created,
  url: `${contentUrl}/pulp/${snapshotPath(repoId, name)}/`,
});

const snapshotName = z
  .string()
  .regex(/^[A-Za-z0-9_][A-Za-z0-9._-]{0,99}$/, 'expected up to 100 letters, digits, ".", "_" and "-"');

const versionName = z
  .union([integer(0), z.string().trim().min(1).max(120)], "expected a version's number, a snapshot's name or a date")
  .describe("A version's number, a snapshot's name, or a date, which stands for what was published then");

export const versionRoutes = [
  route({
    method: 'GET',
    path: 'repositories/:repoId/versions/',
    summary: 'List the retained versions, newest first',
    access: 'read',
    reply: pages(versionShape),
    async handle({ services, principal, params, cursor }) {
      const repository = await getRepository(services, params.repoId);
      const versions = await toArray(listVersions(services, repository));
      const originView = await originViews({ services, principal }, repository, versions);
      return pageByOffset(
        versions.map((version) => ({
          ...versionView(repository, version),
          size_bytes: sizeOf(version) ?? null,
          ...originView(version),
        })),
        cursor,
      );
    },
  }),
  route({
    method: 'GET',
    path: 'repositories/:repoId/versions/diff/',
    summary: 'List what differs between two versions; by default the newest and the one before it',
    access: 'read',
    query: z.object({
      from: versionName.optional(),
      to: versionName.optional(),
      from_repo_id: text(200).optional().describe('The repository that `from` belongs to, by default as its newest'),
    }),
    reads: ({ query }) => (query.from_repo_id === undefined ? [] : [query.from_repo_id]),
    reply: pages(differenceShape),
    async handle({ services, params, query, cursor }) {
      const repository = await getRepository(services, params.repoId);
      const other = query.from_repo_id === undefined ? undefined : await getRepository(services, query.from_repo_id);
      const { version: after } = await getNamedVersion(services, repository, query.to ?? repository.head.number);
      const from = query.from ?? other?.head.number ?? Math.max(0, after.number - 1);
      const { version: before } = await getNamedVersion(services, other ?? repository, from);
      return pageByOffset((await diffVersions(services.store, before, after)).map(differenceView), cursor);
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/rollback/',
    summary:
      "Make an earlier version's content the newest version, and publish it; by default the one before the newest",
    access: 'write',
    body: z.strictObject({
      to: versionName.optional(),
      publish: flag.default(true),
      preview_id: previewIdField,
      message: messageField,
      ...guardRequest.shape,
    }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const repository = await getRepository(request.services, request.params.repoId);
      const { to = repository.head.number - 1, publish } = request.body;
      // Version 0 is empty, which nobody means by going back.
      if (request.body.to === undefined && repository.head.number <= 1)
        throw new PithError(`Repository [${repository.id}] has no earlier version to go back to`);
      const { version, keeper } = await getNamedVersion(request.services, repository, to);
      const params: RollbackParams = {
        to: version.number,
        previewId: request.body.preview_id,
        keeper,
        publish,
        ...(await guardParams(request, request.body)),
      };
      return startReplacement(request, repository, version, { action: 'rollback', repoIds: [repository.id], params });
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/promote/',
    summary: 'Make a repository hold exactly what a version of another holds, and publish it',
    access: 'write',
    body: z.strictObject({
      source_repo_id: text(200),
      at: versionName.optional(),
      published: flag.optional().describe('Takes what the source serves, in place of `at`'),
      publish: flag.default(true),
      message: messageField,
      ...closureRequest.shape,
      ...guardRequest.shape,
    }),
    reads: ({ body }) => [body.source_repo_id, ...(body.with ?? [])],
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { source_repo_id: fromRepoId, publish } = request.body;
      if (fromRepoId === request.params.repoId)
        throw new PithError('A repository cannot be promoted to itself; use rollback');
      const { at, published } = request.body;
      if (published && at !== undefined) throw new PithError('Give at or published, and not both');
      const source = await getRepository(request.services, fromRepoId);
      // What is promoted is what the source holds when it is asked for, however long the task has to queue.
      const { version, keeper } = await (published
        ? servedVersion(request.services, source)
        : getNamedVersion(request.services, source, at ?? source.head.number));
      const repository = await getRepository(request.services, request.params.repoId);
      const params: PromoteParams = {
        fromRepoId,
        at: version.number,
        keeper,
        publish,
        closure: closureGateOf([fromRepoId, repository.id], request.body),
        ...(await guardParams(request, request.body)),
      };
      return startReplacement(request, repository, version, {
        action: 'promote',
        repoIds: [repository.id, fromRepoId, ...(request.body.with ?? [])],
        params,
      });
    },
  }),
  route({
    method: 'GET',
    path: 'repositories/:repoId/snapshots/',
    summary: 'List snapshots',
    access: 'read',
    reply: pages(snapshotShape),
    async handle({ services, params, cursor, contentUrl }) {
      const snapshots = await listSnapshots(services, await getRepository(services, params.repoId));
      return pageByOffset(
        snapshots.map((snapshot) => snapshotView(params.repoId, snapshot, contentUrl)),
        cursor,
      );
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/snapshots/',
    summary: 'Publish a version, by default the newest, at a URL that never changes',
    access: 'publish',
    body: z.strictObject({ name: snapshotName, at: versionName.optional() }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { services, body } = request;
      const repository = await getRepository(services, request.params.repoId);
      await requireFreeSnapshotName(services, repository, body.name);
      const named = body.at === undefined ? undefined : await getNamedVersion(services, repository, body.at);
      const params: PlanPublishParams = {
        snapshot: { name: body.name, at: named?.version.number, keeper: named?.keeper },
      };
      return start(request, { workflow: 'publish', action: 'snapshot', repoIds: [repository.id], params });
    },
  }),
  route({
    method: 'DELETE',
    path: 'repositories/:repoId/snapshots/:name/',
    summary: 'Delete a snapshot',
    access: 'write',
    query: guardRequest,
    body: guardRequest,
    status: 202,
    statusWithoutTask: 200,
    reply: deletionReportShape,
    async handle(request) {
      const { services, params } = request;
      const repository = await getRepository(services, params.repoId);
      const { name } = await getSnapshot(services, repository, params.name.slice(0, 200));
      return startDeletion(request, repository, name);
    },
  }),
];
