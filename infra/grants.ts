import { type PREFIX, WORKFLOWS, type WorkflowName } from '../shared/constants';

type Folder = keyof typeof PREFIX;
type SecretKind = 'feed' | 'signing';

/** What one function may do. The test suite checks both ways: every call that it makes is here, and nothing else is. */
export interface Grants {
  table: readonly (
    | 'GetItem'
    | 'BatchGetItem'
    | 'Query'
    | 'Scan'
    | 'PutItem'
    | 'UpdateItem'
    | 'DeleteItem'
    | 'BatchWriteItem'
  )[];
  read?: readonly Folder[];
  write?: readonly Folder[];
  delete?: readonly Folder[];
  readSecrets?: readonly SecretKind[];
  writeSecrets?: readonly SecretKind[];
  deleteSecrets?: readonly SecretKind[];
  starts?: readonly WorkflowName[];
  /** Of any workflow, since a task may be of any. */
  executions?: 'StopExecution' | 'DescribeExecution';
  timers?: readonly ('put' | 'delete')[];
  edge?: true;
  events?: true;
  /** It talks to feeds, so it runs in the VPC and may read the feed buckets. */
  feeds?: true;
}

const STEP = ['GetItem', 'UpdateItem'] as const;
const FETCHES = { feeds: true, readSecrets: ['feed'] } as const;
const ALL_TABLE = [
  'GetItem',
  'BatchGetItem',
  'Query',
  'PutItem',
  'UpdateItem',
  'DeleteItem',
  'BatchWriteItem',
] as const;

/** Only a stack with a description has this function. It may also read that description's asset and secrets. */
export const APPLY_GRANTS: Grants = {
  table: ALL_TABLE,
  readSecrets: ['feed'],
  writeSecrets: ['feed'],
  deleteSecrets: ['feed'],
  starts: ['sync', 'view', 'change'],
  timers: ['put', 'delete'],
  edge: true,
};

export const GRANTS: Record<string, Grants> = {
  api: {
    table: [...ALL_TABLE, 'Scan'],
    read: ['blobs', 'manifests', 'marks', 'packs', 'publications', 'results', 'work'],
    write: ['uploads', 'work'],
    delete: ['results', 'uploads', 'work'],
    readSecrets: ['feed'],
    writeSecrets: ['feed', 'signing'],
    deleteSecrets: ['feed', 'signing'],
    starts: Object.keys(WORKFLOWS) as WorkflowName[],
    executions: 'StopExecution',
    timers: ['put', 'delete'],
    edge: true,
    events: true,
  },
  content: {
    table: ['GetItem', 'Query'],
    read: ['blobs', 'fetches', 'manifests', 'publications'],
    write: ['blobs', 'fetches'],
    delete: ['fetches'],
    events: true,
    ...FETCHES,
  },
  trigger: {
    table: ALL_TABLE,
    delete: ['work'],
    starts: ['sync', 'publish', 'change', 'view', 'verify', 'cleanup'],
    executions: 'DescribeExecution',
    timers: ['put', 'delete'],
    edge: true,
    events: true,
  },
  begin: { table: [...STEP, 'Query', 'DeleteItem'] },
  finish: {
    table: [...STEP, 'Query', 'PutItem', 'DeleteItem', 'BatchWriteItem'],
    delete: ['work'],
    starts: ['publish', 'verify'],
    timers: ['put'],
    events: true,
  },

  'read-metadata': {
    table: STEP,
    read: ['blobs', 'uploads', 'work'],
    write: ['blobs', 'work'],
    delete: ['work'],
    ...FETCHES,
  },
  'plan-sync': { table: STEP, read: ['manifests', 'packs', 'uploads', 'work'], write: ['work'], ...FETCHES },
  download: { table: STEP, read: ['blobs', 'uploads', 'work'], write: ['blobs', 'work'], delete: ['work'], ...FETCHES },
  stage: { table: [...STEP, 'BatchWriteItem'], read: ['manifests', 'packs', 'work'], write: ['packs', 'work'] },
  'commit-sync': {
    table: [...STEP, 'PutItem', 'BatchWriteItem'],
    read: ['blobs', 'manifests', 'packs', 'uploads', 'work'],
    write: ['blobs', 'manifests', 'packs', 'work'],
    delete: ['work'],
    ...FETCHES,
  },

  'plan-publish': { table: STEP, read: ['manifests', 'publications', 'work'], write: ['work'] },
  render: {
    table: ['GetItem'],
    read: ['blobs', 'manifests', 'packs', 'segments', 'sites', 'work'],
    write: ['segments', 'sites', 'work'],
    delete: ['segments'],
  },
  publish: {
    table: [...STEP, 'PutItem'],
    read: ['blobs', 'manifests', 'publications', 'sites', 'work'],
    write: ['publications', 'sites', 'work'],
    delete: ['publications', 'sites'],
    readSecrets: ['signing'],
    edge: true,
  },

  change: {
    table: [...STEP, 'Query', 'PutItem', 'DeleteItem', 'BatchWriteItem'],
    read: ['blobs', 'manifests', 'packs', 'uploads', 'work'],
    write: ['blobs', 'manifests', 'packs', 'results', 'work'],
    delete: ['publications', 'sites'],
    deleteSecrets: ['feed', 'signing'],
    timers: ['delete'],
    edge: true,
  },

  'build-view': {
    table: [...STEP, 'Query', 'PutItem', 'BatchWriteItem'],
    read: ['blobs', 'manifests', 'packs', 'work'],
    write: ['blobs', 'manifests', 'packs', 'results', 'work'],
  },

  release: {
    table: [...STEP, 'Query', 'PutItem', 'DeleteItem', 'BatchWriteItem'],
    read: ['manifests', 'packs', 'publications', 'sites', 'work'],
    write: ['publications', 'sites', 'work'],
    readSecrets: ['signing'],
    edge: true,
  },

  'plan-verify': { table: STEP, read: ['manifests', 'sites'], write: ['work'] },
  verify: {
    table: [...STEP, 'Query'],
    read: ['blobs', 'manifests', 'packs', 'sites', 'work'],
    write: ['blobs', 'work'],
    delete: ['work'],
    ...FETCHES,
  },
  'report-verify': { table: STEP, read: ['work'] },

  'plan-export': {
    table: STEP,
    read: ['blobs', 'manifests', 'packs', 'publications', 'segments', 'work'],
    write: ['results', 'segments', 'work'],
    delete: ['segments'],
    readSecrets: ['signing'],
  },
  'write-export': { table: STEP, read: ['blobs', 'work'], write: ['sites', 'work'] },
  'publish-export': { table: [...STEP, 'PutItem', 'DeleteItem'], read: ['work'], write: ['sites'], edge: true },

  'clean-up': {
    table: [...ALL_TABLE, 'Scan'],
    read: ['blobs', 'manifests', 'marks', 'publications', 'work'],
    write: ['marks'],
    delete: [
      'blobs',
      'fetches',
      'manifests',
      'marks',
      'packs',
      'publications',
      'results',
      'segments',
      'sites',
      'uploads',
      'work',
    ],
    deleteSecrets: ['feed'],
  },
};
