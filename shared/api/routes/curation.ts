import { z } from 'zod';
import { NotFound, PithError } from '../../errors';
import type { CopyParams } from '../../workflows/change/copy';
import { type ChangeLists, findChangeLists } from '../../workflows/change/outcome';
import type { RemoveParams } from '../../workflows/change/remove';
import { flag, list, messageField, text, validate } from '../fields';
import { guardParams, guardRequest, startRemoval } from '../guarded';
import { pageByOffset, pages } from '../paging';
import { toUnitCriteria, unitCriteria } from '../pulp/criteria';
import { callReportShape } from '../pulp/shapes';
import { openRecord, strings } from '../reply-fields';
import { route } from '../route';
import { start } from '../start';
import { requestedTask } from './tasks';

const MAX_SOLVE_SOURCES = 20;

const changeOptions = {
  ...guardRequest.shape,
  fail_on_empty: flag.optional(),
  publish: flag.optional(),
  message: messageField,
};

const copyRequest = z.strictObject({
  source_repo_id: text(200),
  criteria: unitCriteria.nullish(),
  override_config: z
    .strictObject({
      recursive: flag.nullish(),
      recursive_conservative: flag.nullish(),
      weak_dependencies: flag.nullish(),
      solve_from: list(text(200), MAX_SOLVE_SOURCES).nullish(),
      additional_repos: z
        .record(text(200), text(200))
        .refine((given) => Object.keys(given).length <= MAX_SOLVE_SOURCES, `expected at most ${MAX_SOLVE_SOURCES}`)
        .nullish()
        .describe("Pulp's form of solve_from: each further source, with this repository as its destination"),
      require_signature: flag
        .nullish()
        .describe("Leaves out unsigned packages. False does not lift the repository's rules"),
      copy_children: z.unknown().optional().describe('Ignored: a copy says what it brings along'),
    })
    .nullish(),
  ...changeOptions,
});

type CopyRequest = z.output<typeof copyRequest>;

const furtherSources = ({ override_config: options }: CopyRequest): string[] => [
  ...(options?.solve_from ?? []),
  ...Object.keys(options?.additional_repos ?? {}),
];

const sourcesOf = (body: CopyRequest): string[] => [body.source_repo_id, ...furtherSources(body)];

const listName = z.enum(['units_successful', 'unmet', 'missing', 'rejected', 'units_removed', 'let_in']);

const listEntryShape = z.union([
  z
    .strictObject({ type_id: z.string(), unit_key: openRecord, label: z.string() })
    .describe('In units_successful and units_removed'),
  z
    .strictObject({
      package: z.string(),
      requires: z.string(),
      only_in: strings.optional(),
      excluded: strings.optional(),
    })
    .describe('In unmet and missing'),
  z.string().describe('In rejected'),
  z
    .strictObject({ package: z.string(), rule: z.string(), objection: z.string(), reason: z.string() })
    .describe('In let_in'),
]);

export const curationRoutes = [
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/associate/',
    summary: 'Copy units from another repository',
    access: 'publish',
    body: copyRequest,
    reads: ({ body }) => sourcesOf(body),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { body } = request;
      const options = body.override_config;
      if (Object.values(options?.additional_repos ?? {}).some((id) => id !== request.params.repoId))
        throw new PithError(
          `A copy changes one repository, so each of additional_repos must lead to [${request.params.repoId}]`,
        );
      const params: CopyParams = {
        fromRepoId: body.source_repo_id,
        criteria: toUnitCriteria(body.criteria, request.client),
        recursive: options?.recursive ?? undefined,
        conservative: options?.recursive_conservative ?? undefined,
        weakDependencies: options?.weak_dependencies ?? undefined,
        solveFrom: furtherSources(body),
        requireSignature: options?.require_signature || undefined,
        failOnEmpty: body.fail_on_empty,
        publish: body.publish,
        ...(await guardParams(request, body)),
      };
      return start(request, {
        workflow: 'change',
        action: 'associate',
        repoIds: [request.params.repoId, ...sourcesOf(body)],
        params,
      });
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/actions/unassociate/',
    summary: 'Remove units; earlier versions keep them',
    access: 'write',
    body: z.strictObject({ criteria: unitCriteria, ...changeOptions }),
    status: 202,
    reply: callReportShape,
    async handle(request) {
      const { criteria, fail_on_empty: failOnEmpty, publish } = request.body;
      const params: RemoveParams = {
        criteria: toUnitCriteria(criteria, request.client),
        failOnEmpty,
        publish,
        ...(await guardParams(request, request.body)),
      };
      return startRemoval(request, params);
    },
  }),
  route({
    method: 'GET',
    path: 'tasks/:taskId/lists/:list/',
    summary: `One list of a copy's, removal's, upload's or view's result: ${listName.options.join(', ')}`,
    access: 'read',
    reply: pages(listEntryShape),
    async handle(request) {
      const { id } = await requestedTask(request);
      const name = validate(listName, request.params.list, 'list');
      const lists = await findChangeLists(request.services.store, id);
      if (!lists) throw new NotFound(`Task [${id}] has no lists`);
      return pageByOffset<Required<ChangeLists>[typeof name][number]>(lists[name] ?? [], request.cursor);
    },
  }),
];
