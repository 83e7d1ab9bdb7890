import type { WorkflowName } from '../../constants';

export type TaskState = 'waiting' | 'running' | 'finished' | 'error' | 'canceled';

/** The phase of a task whose turn has come, but for which the installation has no slot free. */
export const WAITING_FOR_SLOT = 'waiting_for_slot';

export const isEnded = (state: TaskState): boolean => state !== 'waiting' && state !== 'running';

/** Whether a task fills its repository from a feed or an import, or builds a view. */
export const isSync = ({ workflow }: Pick<Task, 'workflow'>): boolean => workflow === 'sync' || workflow === 'view';

/** A preview has the action `sync`, but says nothing of how its repository's syncs are doing. */
export const isPreview = ({ previewedUids }: Pick<Task, 'previewedUids'>): boolean => previewedUids !== undefined;

/**
 * Counters and phases that a task reports as it runs.
 *
 * A sync's phases are `metadata`, `content`, `commit`, `render` and `publish`. It counts `rpm_total`, `rpm_done`,
 * `drpm_total`, `drpm_done`, `distribution_total`, `distribution_done`, `bytes_total` and `bytes_done`, and in
 * `unsized_bytes_done` the files whose size the feed does not state. A publish counts `packages_total` and `tree_files_total`.
 */
export interface Progress {
  phase?: string;
  counts: Record<string, number>;
}

/** What a sync adds to its task's result. One that publishes also adds a `PublishResult`. */
export type SyncResult = {
  /** True if the upstream, the settings and the repository were as after the last sync. */
  unchanged: boolean;
  version: number;
  added_count: number;
  removed_count: number;
  updated_count: number;
  downloaded_count: number;
  downloaded_bytes: number;
  /** Packages that failed the signature filter, and those left out by `skip_broken`. */
  rejected_count: number;
  broken_count: number;
  /** If there are any: the packages that were broken or unusable, and an install tree that is not whole. */
  left_out_count?: number;
  /** The request named another feed than the repository's own. */
  other_feed?: true;
  /** Why the install tree was left out. */
  distribution_error?: string;
};

/** What a sync that brought security errata adds to its result. */
export type NewErrata = {
  /** The most severe ones, if there are many. */
  new_security_errata: { id: string; severity?: string }[];
  new_security_errata_count: number;
};

/** What the build of a view adds to a `SyncResult`. */
export type ViewResult = {
  let_in_count: number;
  /** How many packages `min_age` holds back, and when the first of them comes of age. */
  too_young_count: number;
  next_of_age?: string;
};

export type PublishResult = {
  published_version: number;
  relative_url: string;
  publish_skipped: boolean;
};

export interface Task {
  /** A version 7 UUID, so that ids sort by age. */
  id: string;
  workflow: WorkflowName;
  /** Pulp's word for it: sync, publish, associate, unassociate, import_upload, delete and so on. */
  action: string;
  /** The repositories it touches, the one it changes first. */
  repoIds: string[];
  /** Theirs, in the same order. Absent in tasks that the first release started. */
  repoUids?: string[];
  groupId?: string;
  /** Only for a preview of a view's unsaved rules: their sources. A token must reach those too, to see the task. */
  previewedUids?: string[];
  /** What it queues for: `repository:<id>`, or any other name. */
  queue: string;
  /** The name of the token, or the schedule, that started it. */
  startedBy: string;
  scheduleId?: string;
  /** Why it was started, in its user's words. */
  message?: string;
  /** It was asked to change nothing. Earlier releases said so only in the result. */
  dryRun?: true;
  state: TaskState;
  /** Set just before its one visible change. From then on it cannot be canceled. */
  committing?: true;
  created: string;
  started?: string;
  finished?: string;
  progress: Progress;
  /** Small values only. Lists of units are kept in the store, under `results/`. */
  result: Record<string, unknown>;
  /** The first few; `warningCount` counts all. */
  warnings: string[];
  warningCount: number;
  error?: string;
}

export interface TaskRequest
  extends Pick<
    Task,
    | 'workflow'
    | 'action'
    | 'repoIds'
    | 'repoUids'
    | 'groupId'
    | 'previewedUids'
    | 'startedBy'
    | 'scheduleId'
    | 'message'
  > {
  /** Defaults to the first repository's. */
  queue?: string;
  /** Give one to make a repeated request start one task. */
  id?: string;
  /** Any JSON; the steps read it. No secrets. */
  params: object;
}

export interface PublishParams {
  forceFull?: boolean;
}
