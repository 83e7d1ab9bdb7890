import pMap from 'p-map';
import { z } from 'zod';
import { API_PREFIX } from '../../constants';
import { LimitExceeded } from '../../errors';
import { isLimited } from '../../model/access/principal';
import { getRepository } from '../../model/repositories/records';
import { contentDigest } from '../../model/versions/content-digest';
import { getVersion } from '../../model/versions/history';
import { EXPORT_UPLOAD_NAME, refusalOfPackageSize } from '../../protocol';
import type { ImportUploadsParams } from '../../workflows/change/import-uploads';
import { MAX_CONTENTS_BYTES } from '../../workflows/export/import-feed';
import type { SyncParams } from '../../workflows/sync/params';
import { deleteUpload, listParts, listUploads, partKey, type Upload } from '../../workflows/uploads/uploads';
import { bytes, flag, integer, messageField, text, validate } from '../fields';
import { guardFields, guardParams } from '../guarded';
import { beginUpload, type Caller, mayUse, mayUseAnyUpload, ownUpload } from '../own-upload';
import { callReportShape } from '../pulp/shapes';
import { importRequest, toImportItem, userMetadataWarnings } from '../pulp/unit-metadata';
import { nothing, numberOrNull, strings, textOrNull } from '../reply-fields';
import { route } from '../route';
import { start } from '../start';

const uploadPlanShape = z
  .strictObject({
    _href: z.string(),
    upload_id: z.string(),
    created: z.string(),
    file_name: textOrNull,
    size: numberOrNull,
    sha256: textOrNull,
    repo_id: textOrNull,
    missing_parts: z
      .array(z.strictObject({ offset: z.number(), size: z.number(), url: z.string() }))
      .describe(
        'What has not arrived, each with a URL to PUT exactly these bytes to, with no token. It may be relative',
      ),
  })
  .meta({ id: 'Upload' });

export type UploadPlan = z.output<typeof uploadPlanShape>;

const markShape = z.strictObject({ source: z.string(), version: z.number().optional(), until: z.string().optional() });

const MAX_BUNDLE_BYTES = 2 ** 40;
export const MAX_ITEMS_AN_IMPORT = 25_000;
const PART_BYTES = 8 * 2 ** 20;
const MAX_PARTS = 1000;
const URL_SECONDS = 3600;

const uploadView = ({ id, created, fileName, size, sha256, repoId }: Upload) => ({
  _href: `${API_PREFIX}content/uploads/${id}/`,
  upload_id: id,
  created,
  file_name: fileName ?? null,
  size: size ?? null,
  sha256: sha256 ?? null,
  repo_id: repoId ?? null,
});

async function uploadPlan({ services: { store } }: Caller, upload: Upload, isNew: boolean): Promise<UploadPlan> {
  const { id, size: total = 0 } = upload;
  const arrived = new Map((isNew ? [] : await listParts(store, id)).map(({ offset, size }) => [offset, size]));
  const partBytes = Math.max(PART_BYTES, Math.ceil(total / MAX_PARTS));
  const missing: UploadPlan['missing_parts'] = [];
  for (let offset = 0; offset < total; offset += partBytes) {
    const size = Math.min(partBytes, total - offset);
    if (arrived.get(offset) !== size)
      missing.push({ offset, size, url: await store.presignPut(partKey(id, offset), size, URL_SECONDS) });
  }
  return { ...uploadView(upload), missing_parts: missing };
}

function requireImportableSize(fileName: string | undefined, size: number): void {
  const refusal = !fileName?.startsWith(EXPORT_UPLOAD_NAME) && refusalOfPackageSize(fileName ?? 'The upload', size);
  if (refusal) throw new LimitExceeded(refusal);
}

async function startImport(
  request: Caller & { params: { repoId: string } },
  params: ImportUploadsParams,
  warnings?: string[],
) {
  const ids = params.items.flatMap((item) => ('uploadId' in item ? item.uploadId : []));
  // If the token may use them all, the task finds those that do not exist, so only the first is looked up, to answer a
  // plain mistake at once.
  const checked = mayUseAnyUpload(request.principal) ? ids.slice(0, 1) : ids;
  await pMap(checked, (id) => ownUpload(request, id), { concurrency: 32 });
  return start(
    request,
    { workflow: 'change', action: 'import_upload', repoIds: [request.params.repoId], params },
    warnings,
  );
}

export const uploadRoutes = [
  route({
    method: 'GET',
    path: 'content/uploads/',
    summary: 'List the uploads that have not been deleted',
    access: 'publish',
    reply: z.strictObject({ upload_ids: strings }),
    async handle(request) {
      const uploads = (await listUploads(request.services)).filter((upload) => mayUse(request, upload));
      return { upload_ids: uploads.map(({ id }) => id) };
    },
  }),
  route({
    method: 'POST',
    path: 'content/uploads/',
    summary: 'Begin an upload. Given a size, the reply has URLs that take its parts straight to the store',
    access: 'publish',
    // A second upload is merely left unused, and clean-up removes it.
    repeatable: true,
    body: z.strictObject({
      file_name: text(500).optional(),
      size: integer(0, MAX_BUNDLE_BYTES).optional(),
      sha256: z
        .string()
        .toLowerCase()
        .regex(/^[0-9a-f]{64}$/)
        .optional(),
      repo_id: text(200).optional(),
    }),
    changes: ({ body }) => (body.repo_id === undefined ? [] : [body.repo_id]),
    status: 201,
    reply: uploadPlanShape,
    async handle(request) {
      const { services, body } = request;
      const { file_name: fileName, size, sha256, repo_id: repoId } = body;
      requireImportableSize(fileName, size ?? 0);
      if (repoId !== undefined) await getRepository(services, repoId);
      return uploadPlan(request, await beginUpload(request, { fileName, size, sha256, repoId }), true);
    },
  }),
  route({
    method: 'GET',
    path: 'content/uploads/:uploadId/',
    summary: 'Show an upload, with fresh URLs for the parts that it lacks',
    access: 'publish',
    reply: uploadPlanShape,
    handle: async (request) => uploadPlan(request, await ownUpload(request, request.params.uploadId), false),
  }),
  route({
    method: 'PUT',
    path: 'content/uploads/:uploadId/:offset/',
    summary: "Send a chunk through the API, as Pulp's clients do",
    access: 'publish',
    repeatable: true,
    body: bytes,
    reply: nothing,
    async handle(request) {
      const { id, fileName } = await ownUpload(request, request.params.uploadId);
      const offset = validate(integer(0, MAX_BUNDLE_BYTES), request.params.offset, 'offset');
      requireImportableSize(fileName, offset + request.body.length);
      if (request.body.length > 0) await request.services.store.put(partKey(id, offset), request.body);
    },
  }),
  route({
    method: 'DELETE',
    path: 'content/uploads/:uploadId/',
    summary: 'Delete an upload',
    access: 'publish',
    repeatable: true,
    reply: nothing,
    handle: async (request) => deleteUpload(request.services, (await ownUpload(request, request.params.uploadId)).id),
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/import_upload/',
    summary: 'Add an uploaded file, or a unit that the request describes',
    access: 'publish',
    body: importRequest.extend({
      repo_id: text(200).optional().describe('Ignored, but some clients send it'),
      override_config: z.record(z.string(), z.unknown()).nullish(),
      publish: flag.optional(),
      message: messageField,
      ...guardFields,
    }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { body } = request;
      const items = [toImportItem(body, request.client)];
      const params = { items, publish: body.publish, ...(await guardParams(request, body)) };
      return startImport(request, params, userMetadataWarnings(body));
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/import_uploads/',
    summary: 'Add many uploads as one version',
    access: 'publish',
    body: z.strictObject({
      items: z.array(importRequest).min(1).max(MAX_ITEMS_AN_IMPORT),
      skip_existing: flag.optional(),
      publish: flag.optional(),
      message: messageField,
      ...guardFields,
    }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { items, skip_existing: skipExisting, publish } = request.body;
      return startImport(request, {
        items: items.map((item) => toImportItem(item, request.client)),
        skipExisting,
        publish,
        ...(await guardParams(request, request.body)),
      });
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/import/',
    summary: 'Import an export, uploaded as a table of contents followed by its files',
    access: 'publish',
    body: z.strictObject({
      upload_id: text(100),
      contents_bytes: integer(1, MAX_CONTENTS_BYTES),
      publish: flag.optional(),
      message: messageField,
      ...guardFields,
    }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { upload_id: uploadId, contents_bytes: contentsBytes, force, publish } = request.body;
      await ownUpload(request, uploadId);
      // Any token's `force` takes an increment out of order, but a limited one's does not override protection.
      const overrides = force && !isLimited(request.principal);
      const guard = await guardParams(request, { ...request.body, force: overrides });
      const keepsContent = request.principal.role !== 'admin' || undefined;
      const params: SyncParams = { import: { uploadId, contentsBytes, force, keepsContent }, publish, ...guard };
      return start(request, { workflow: 'sync', action: 'import', repoIds: [request.params.repoId], params });
    },
  }),
  route({
    method: 'GET',
    path: 'repositories/:repoId/import/',
    summary: 'Say how far a repository has followed its source through exports',
    access: 'read',
    query: z.object({ version: integer(0).optional(), digest: flag.optional() }),
    reply: z.strictObject({
      mark: markShape.nullable(),
      digest: z.string().optional().describe('On request: a hash of the content, as the export of a release has it'),
    }),
    async handle({ services, params, query }) {
      const repository = await getRepository(services, params.repoId);
      const version = await getVersion(services, repository, query.version ?? repository.head.number);
      return {
        mark: version.mark ?? null,
        digest: query.digest ? await contentDigest(services.store, version) : undefined,
      };
    },
  }),
];
