import { z } from 'zod';
import { counts, notes, numberOrNull, openRecord, strings, textOrNull } from '../reply-fields';

/** The replies that several routes give. An `id` names the schema in the OpenAPI document. */

const pulpErrorShape = z.strictObject({
  code: z.string(),
  description: z.string(),
  data: z.strictObject({
    faults: z
      .array(z.strictObject({ path: z.array(z.union([z.string(), z.number()])), message: z.string() }))
      .optional()
      .describe('The mistakes in a description, each with the keys and indexes that lead to it'),
  }),
  sub_errors: z.array(z.never()),
});

export const errorShape = z
  .strictObject({
    _href: z.string(),
    http_request_method: z.string(),
    http_status: z.int(),
    error_message: z.string(),
    error: pulpErrorShape,
    exception: z.null(),
    traceback: z.null(),
  })
  .meta({ id: 'Error' });

/** Pulp's reply to a request that starts a task, or that would start one in Pulp. */
export const callReportOf = <Result extends z.ZodType>(result: Result) =>
  z.strictObject({
    result,
    error: z.null(),
    spawned_tasks: z.array(z.strictObject({ _href: z.string(), task_id: z.string() })),
    warnings: strings,
    expected_warnings: strings
      .optional()
      .describe('What the task is likely to warn of, for a client that will not wait for it'),
  });

export const callReportShape = callReportOf(z.null()).meta({ id: 'CallReport' });

export const taskShape = z
  .strictObject({
    _href: z.string(),
    task_id: z.string(),
    task_type: z.string(),
    state: z.enum(['waiting', 'running', 'finished', 'error', 'canceled']),
    dry_run: z.boolean(),
    cancelable: z.boolean().describe('Whether this token could cancel it now'),
    tags: strings,
    action: z.string(),
    repo_ids: strings,
    group_id: textOrNull,
    started_by: z.string(),
    message: textOrNull.describe('Why it was started, if its request said'),
    created: z.string(),
    start_time: textOrNull,
    finish_time: textOrNull,
    progress_report: z.strictObject({
      phase: z.string().optional(),
      counts,
      yum_importer: openRecord.optional().describe('For a sync: the same, as Pulp reports it'),
    }),
    result: openRecord.nullable(),
    published_url: textOrNull.describe('Where the task published the repository, if it did'),
    warnings: strings,
    warning_count: z.number(),
    error: pulpErrorShape.nullable(),
    exception: z.null(),
    traceback: textOrNull.describe("For Pulp's clients: the phase in which the task failed"),
    spawned_tasks: z.array(z.never()),
  })
  .meta({ id: 'Task' });

export const importerShape = z
  .strictObject({
    _href: z.string(),
    id: z.string(),
    importer_type_id: z.string(),
    repo_id: z.string(),
    last_sync: textOrNull,
    config: openRecord,
  })
  .meta({ id: 'Importer' });

export const distributorShape = z
  .strictObject({
    _href: z.string(),
    id: z.string(),
    distributor_type_id: z.string(),
    repo_id: z.string(),
    auto_publish: z.boolean(),
    last_publish: textOrNull,
    config: openRecord,
  })
  .meta({ id: 'Distributor' });

export const repositoryShape = z
  .strictObject({
    _href: z.string(),
    id: z.string(),
    display_name: textOrNull,
    description: textOrNull,
    notes,
    content_unit_counts: counts,
    total_repository_units: z.number(),
    last_unit_added: textOrNull,
    last_unit_removed: textOrNull,
    created: z.string(),
    version: z.number(),
    published_version: numberOrNull,
    published_url: z.string(),
    retain_versions: numberOrNull,
    protected: z.boolean(),
    view: openRecord.optional().describe('Only for a view: its rules'),
    importers: z.array(importerShape).optional(),
    distributors: z.array(distributorShape).optional(),
  })
  .meta({ id: 'Repository' });

export type ErrorView = z.output<typeof errorShape>;
export type CallReport<Result = null> = Omit<z.output<typeof callReportShape>, 'result'> & { result: Result };
export type TaskView = z.output<typeof taskShape>;
export type ImporterView = z.output<typeof importerShape>;
export type DistributorView = z.output<typeof distributorShape>;
export type RepositoryView = z.output<typeof repositoryShape>;
