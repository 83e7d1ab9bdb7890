/** Names and shapes that the stack, the handlers and local mode must agree on. This file imports nothing. */

/** Carried by every stored object and item. */
export const FORMAT_VERSION = 1;

/** The error name that a state machine does not retry. */
export const PERMANENT_ERROR = 'PithError';

export const API_PREFIX = '/pulp/api/v2/';
export const CONSOLE_PATH = '/console/';
/** A Content-Security-Policy that gives a file an origin of its own, and lets it run and load nothing. */
export const SANDBOX_POLICY = "sandbox allow-downloads; default-src 'none'";
export const LAMBDA_TIMEOUT_SECONDS = 900;
export const EVENT_SOURCE = 'pith';
export const TASK_ENDED_EVENT = 'Task Ended';
/** For events between Pith's own functions, so that a rule for all of `EVENT_SOURCE` does not get them. */
export const INTERNAL_EVENT_SOURCE = 'pith.internal';
export const PACKAGE_WANTED_EVENT = 'Package Wanted';
export const RENDERING_WANTED_EVENT = 'Rendering Wanted';

/** Top-level folders of the bucket. CloudFront may read only `blobs` and `sites`. */
export const PREFIX = {
  blobs: 'blobs/',
  sites: 'sites/',
  packs: 'packs/',
  manifests: 'manifests/',
  segments: 'segments/',
  publications: 'publications/',
  uploads: 'uploads/',
  results: 'results/',
  work: 'work/',
  marks: 'marks/',
  fetches: 'fetches/',
} as const;

/** Added by the edge function for the content Lambda, which sees only the rewritten path. */
export const EDGE_HEADER = {
  /** The normalised, percent-encoded path that the client asked for. */
  path: 'x-pith-path',
  /** The client's Host header. */
  host: 'x-pith-host',
} as const;

/** A step's name is also its Lambda's name and its file in `functions/`. `each` fans out over the last step's parts. */
export type Stage = string | { readonly each: readonly string[] };

export const PUBLISH_STAGES = ['plan-publish', { each: ['render'] }, 'publish'] as const;

/** Every workflow starts with the step `begin` and ends, also after a failure, with the step `finish`. */
export const WORKFLOWS = {
  sync: ['read-metadata', 'plan-sync', { each: ['download', 'stage'] }, 'commit-sync', ...PUBLISH_STAGES],
  publish: PUBLISH_STAGES,
  change: ['change', ...PUBLISH_STAGES],
  view: ['build-view', ...PUBLISH_STAGES],
  release: ['release'],
  verify: ['plan-verify', { each: ['verify'] }, 'report-verify'],
  export: ['plan-export', { each: ['write-export'] }, 'publish-export'],
  cleanup: ['clean-up'],
} as const satisfies Record<string, readonly Stage[]>;

export type WorkflowName = keyof typeof WORKFLOWS;

/** The most parts that one step may fan out to: what an inline Map runs at once. */
export const MAX_PARTS = 40;

/** How many Lambdas a new AWS account may run at once. */
export const DEFAULT_CONCURRENCY = 10;

/** What a step receives. An execution's input is `{ taskId }`. */
export interface StepInput {
  taskId: string;
  /** Inside a Map: the step that handles this item, and which part is its own. */
  step?: string;
  part?: string;
  /** What the step returned with `next: 'again'`. */
  cursor?: string;
  /** How many of the installation's slots the task holds, which is how many parts its Maps run at once. */
  slots?: number;
  /** For `finish`: what a Catch caught. */
  error?: { Error?: string; Cause?: string };
}

/** What a step returns. It becomes the next step's input. */
export interface StepOutput extends StepInput {
  /** `again` calls the same step after `waitSeconds`; `publish` jumps to `plan-publish`; `finish` to `finish`. */
  next: 'continue' | 'again' | 'publish' | 'finish';
  waitSeconds: number;
  slots: number;
  /** The items of the Map that follows. */
  parts: StepInput[];
}

/** The input of the `trigger` Lambda, besides Step Functions' own status-change events. */
export type TriggerEvent =
  | { trigger: 'schedule'; repoId: string; scheduleId: string; scheduledTime: string }
  | { trigger: 'view'; repoId: string; repoUid: string }
  | { trigger: 'cleanup' }
  | { trigger: 'watchdog'; afterRestart?: boolean };

/** The custom resource's properties. CloudFormation sends every scalar as text, so they are text already. */
export type ApplyProperties = {
  /** A `DeployedDocument` as JSON, unless that is so large that it is an asset. */
  Document?: string;
  Asset?: { Bucket: string; Key: string };
  /** What only CloudFormation knows. In the document, a `STAND_IN` with its index stands for each. */
  Tokens?: string[];
  Prune: 'true' | 'false';
  Sync: 'true' | 'false';
};

/** A word that fits in an id, a host's name and a path. */
export const STAND_IN = {
  of: (index: number): string => `cdk-token-${index}-of-pith`,
  pattern: /cdk-token-(\d+)-of-pith/g,
};

/** `values` are the public keys and certificates that the description refers to. */
export interface DeployedDocument {
  description: unknown;
  values: Record<string, string>;
}

/** What the construct sends to the program that checks a description, and what that answers. */
export interface DescriptionToCheck {
  description?: unknown;
  file?: string;
  feedBuckets: readonly string[];
  prune: boolean;
}
export type CheckedDescription =
  { document: DeployedDocument; secrets: string[]; warnings: string[] } | { refusal: string };

export const ENV = {
  table: 'PITH_TABLE',
  bucket: 'PITH_BUCKET',
  /** Local mode: keep objects in this folder instead of the bucket. */
  storeDir: 'PITH_STORE_DIR',
  /** JSON: workflow name to state machine ARN. */
  stateMachines: 'PITH_STATE_MACHINES',
  keyValueStore: 'PITH_KEY_VALUE_STORE_ARN',
  secretPrefix: 'PITH_SECRET_PREFIX',
  scheduleGroup: 'PITH_SCHEDULE_GROUP',
  scheduleRole: 'PITH_SCHEDULE_ROLE_ARN',
  scheduleTarget: 'PITH_SCHEDULE_TARGET_ARN',
  eventBus: 'PITH_EVENT_BUS',
  /** The name that logs, metrics and events carry. */
  installation: 'PITH_INSTALLATION',
  /** Scheme and host of the content. Unset in local mode, where it is the API's own. */
  contentUrl: 'PITH_CONTENT_URL',
  /** Local mode: the SHA-256 of the admin token. */
  adminTokenHash: 'PITH_ADMIN_TOKEN_SHA256',
  /** How many download batches a sync runs at once. */
  syncBatches: 'PITH_SYNC_BATCHES',
  /** How many Lambdas the installation may count on at once. */
  concurrency: 'PITH_CONCURRENCY',
  /** Local mode: how far ahead a timer is set at the least, in place of the minute that Scheduler needs. */
  timerMarginSeconds: 'PITH_TIMER_MARGIN_SECONDS',
  /** Local mode: how long a client waits for an on-demand download before it is told to ask again. */
  waitSeconds: 'PITH_WAIT_SECONDS',
  /** Local mode: `true` allows file:// feeds. */
  fileFeeds: 'PITH_FILE_FEEDS',
  /** Comma list of the buckets that s3:// feeds may name. */
  feedBuckets: 'PITH_FEED_BUCKETS',
} as const;
