import type { ChecksumType } from '../../checksum';
import type { ViewRules } from '../../formats/declared/view-rules';
import type { ExportMark } from '../../formats/repodata/export-index';
import type { Key } from '../../platform/services/table';
import type { UnitType } from '../units/unit';

export type DownloadPolicy = 'immediate' | 'background' | 'on_demand';

/** How a repository gets its content. Secrets are kept apart, as `FeedSecrets`. */
export interface FeedSettings {
  /** The feed's URL, without its user, password and query, which are stored apart. */
  feed?: string;
  /** What a client of Pulp's gave as the feed, though it is no URL. Pulp takes that, and fails the sync. */
  unusableFeed?: string;
  caCert?: string;
  verifySsl?: boolean;
  proxyHost?: string;
  proxyPort?: number;
  proxyUser?: string;
  basicAuthUser?: string;
  maxDownloads?: number;
  /** Bytes a second, for each download. */
  maxSpeed?: number;
  skipTypes?: UnitType[];
  removeMissing?: boolean;
  retainOldCount?: number;
  skipBroken?: boolean;
  downloadPolicy?: DownloadPolicy;
  include?: string[];
  exclude?: string[];
  arches?: string[];
  /** Whether an install tree's variants are followed out of the feed's folder. */
  outsideVariants?: boolean;
  requireSignature?: boolean;
  /** Lower-case key ids or fingerprints. */
  allowedKeys?: string[];
  /** Armoured public keys. */
  trustedKeys?: string;
}

/** Stored as JSON in the secret `feed/<repository uid>`. */
export interface FeedSecrets {
  /** The feed URL's query, without its `?`. */
  query?: string;
  clientCert?: string;
  clientKey?: string;
  proxyPassword?: string;
  basicAuthPassword?: string;
}

export interface PublishSettings {
  /** The path under `/pulp/repos/`, without a slash at either end. */
  relativeUrl: string;
  /** A second path that serves the same. A publish through Pulp's API can ask for one. */
  extraUrl?: string;
  http: boolean;
  https: boolean;
  /** Whether a sync ends by publishing. */
  autoPublish: boolean;
  checksumType?: ChecksumType;
  changelogLimit?: number;
  /** The public key of the packages, for consumers. */
  gpgKey?: string;
  /** The public half of the key that signs repomd.xml. The private half is the secret `signing/<repository uid>`. */
  signingPublicKey?: string;
  private?: boolean;
  /** Its distributor was removed: nothing is served at the relative URL, and it cannot be published. */
  withdrawn?: boolean;
}

export type Scalar = string | number | boolean;
export type NoteValue = Scalar | Scalar[];

/** What a client of Pulp's said of a distributor, beyond the publish settings. Only the API reads it. */
export interface NamedDistributor {
  id?: string;
  config?: Record<string, Scalar>;
  /** The repository was created with an empty list of distributors. */
  unlisted?: boolean;
}

export interface ViewSource {
  id: string;
  /** A later repository with the same id is not this source: whoever defined the view may not be allowed to read it. */
  uid: string;
  snapshot?: string;
  /** As the rules spell it. The source stands for what it had published then. */
  date?: string;
  /** The source's newest version when the rules were set. Only a later one makes the view follow. */
  version: number;
}

/** What makes a repository a view. */
export interface View {
  rules: ViewRules;
  /** The rules' sources, in their order. */
  sources: ViewSource[];
}

/** What a view's last build read. */
export interface LastBuild {
  /** The number of each source's version, by its uid. Snapshots and dates are not listed. */
  versions: Record<string, number>;
  /** When the first build that `min_age` held back comes of age. */
  nextOfAge?: string;
}

/** What a version was made from. */
export interface VersionSource {
  /** It names no other repository, and comes before `repositories`. */
  text?: string;
  /** Kept apart from the text, since a limited token may not learn of every one. */
  repositories?: { id: string; uid: string; version?: number }[];
  /** How many more repositories there were. */
  unnamed?: number;
}

/** How a version came to be. It is kept with the version, which may outlive its task. */
export interface VersionOrigin {
  /** The number of the version that this is about. */
  version: number;
  /** Its task's `startedBy` and `message`. */
  by: string;
  message?: string;
  source?: VersionSource;
  /** How many units came and went. A replaced one counts in both. */
  added: number;
  removed: number;
}

/** What the overview shows of some units, so that it need not read them. */
export interface Tally {
  /** Of their files, downloaded or not. A file whose size the upstream does not give counts as empty. */
  bytes: number;
  /** How many security errata joined on each of the last days on which any did. */
  securityErrata: Record<string, number>;
}

export interface Version {
  /** Counts up from 0, the empty version. */
  number: number;
  /** The manifest's id; absent when there are no units. */
  manifest?: string;
  counts: Partial<Record<UnitType, number>>;
  /** Absent in version 0, and in those of earlier releases. */
  tally?: Tally;
  created: string;
  /** The task that made the version, and that task's action. */
  taskId?: string;
  action?: string;
  /** When a unit last joined, and last left, up to this version. The first release recorded neither. */
  lastAdded?: string;
  lastRemoved?: string;
  /** Set when the content came from an export. */
  mark?: ExportMark;
  /** Absent in version 0 and in those of earlier releases. Read it with `originOf`. */
  origin?: VersionOrigin;
}

export interface PublicationRef {
  /** The publication's record is the object `publications/<site>/<id>`. */
  id: string;
  version: number;
  manifest?: string;
  /** A hash of the version and of the settings that shape repodata. While it is the same, nothing needs publishing. */
  fingerprint: string;
  published: string;
  /** The timestamp in repomd.xml, in epoch seconds. Each is later than the last, since yum ignores a step back. */
  timestamp: number;
}

/** A write of the repository's repomd.xml that may have been made, and that its timeline may lack. */
export interface Switch {
  taskId: string;
  version: number;
  /** The new file's SHA-256 and timestamp. */
  repomd: string;
  revision: number;
  /** The etag of the file that it replaces. */
  replaces?: string;
  /** It was not made before this second. */
  begun: string;
}

/** What the last sync saw. The next is skipped if `upstream`, `settings` and `version` are all unchanged. */
export interface LastSync {
  /** A hash of the upstream's repomd.xml and of what describes its install tree. Absent if the sync left something out that may come back. */
  upstream?: string;
  /** A hash of the feed settings. */
  settings: string;
  version: number;
  finished: string;
  /** The newest timestamp in the upstream's repomd.xml. */
  upstreamTimestamp?: number;
  /** Whether repomd.xml had a trusted signature. If so, the next one must too. */
  signed?: boolean;
  /** A hash of the feed's URL and the trusted keys that `signed` is about. */
  signedUnder?: string;
  /**
   * The feed settings' hash when a sync first failed because repomd.xml was no longer signed. A later change of the
   * settings tells Pith to accept that.
   */
  refusedUnder?: string;
  /**
   * The feed settings' hash at the last import, if its repomd.xml was signed. The next import under the same settings
   * must be signed too. `signed` does the same for syncs.
   */
  signedImport?: string;
  /** The type of the checksums in the upstream's repomd.xml, if it is stronger than SHA-256. */
  checksumType?: ChecksumType;
  /** The first few base URLs that the feed led to, for later downloads. */
  mirrors: string[];
  /** Set if the sync built a view. `upstream` is then a hash of the sources' content. */
  build?: LastBuild;
}

/** How a task ended that was neither canceled nor a dry run. */
export interface Outcome {
  taskId: string;
  finished: string;
  /** The beginning of the task's error, if it failed. */
  error?: string;
  added: number;
  removed: number;
  updated: number;
  /** The packages and install trees that it could not get whole, and went on without. */
  leftOut: number;
  /** The packages that the signature rules refused. */
  rejected: number;
}

/** The last of each kind. They are written as a task ends, also if it never had the lease. */
export interface Outcomes {
  /** Also of a view's build. */
  syncOutcome?: Outcome;
  /** Also of a sync from another feed. */
  importOutcome?: Outcome;
  downloadOutcome?: Outcome;
  verifyOutcome?: Outcome;
  /** When a sync last succeeded. Unlike `lastSync`, this counts one that found nothing new, and no import. */
  syncSucceeded?: string;
  /** Those of the last sync that read the feed's content, which hold while later ones find nothing new. */
  syncGaps?: Pick<Outcome, 'leftOut' | 'rejected'>;
}

export interface Lease {
  taskId: string;
}

export interface Repository extends Outcomes {
  id: string;
  /** Random, 10 characters of a-z and 0-9: a deleted repository's id can be reused, its uid cannot. It names the site. */
  uid: string;
  /**
   * Absent if the first release created the repository. That release's tokens and tasks name repositories by id alone,
   * so they reach only repositories without this mark, and never a newer one with the same id.
   */
  boundByUid?: true;
  created: string;
  displayName?: string;
  description?: string;
  notes: Record<string, NoteValue>;
  feed: FeedSettings;
  /** In place of a feed's URL. */
  view?: View;
  /** Which secrets are set. */
  secretNames: (keyof FeedSecrets)[];
  publishing: PublishSettings;
  /** By Pulp's id for the type of distributor. */
  distributors?: Record<string, NamedDistributor>;
  retainVersions?: number;
  /** Whether the server refuses large losses, such as removing most packages, unless a request says `force`. */
  protected?: boolean;
  /** The name of the description that created it, and that may therefore prune it. */
  createdByFile?: string;
  /** Counts changes of the settings above, so that two updates cannot overwrite each other. */
  revision: number;
  /** The key of the MAC in package URLs (see `packageHref`). No reply shows it. */
  macKey: string;
  /**
   * Records, across a change of settings, that the download policy was not `immediate`. Other repositories may hold
   * copies of packages that are still to be fetched from this one's feed.
   */
  wasLazy?: true;
  /**
   * The lease as it was when the signature rules or the protection last got stricter. The task that held it checked the
   * older rules, so it may not commit a change of content.
   */
  tightenedUnder?: Partial<Lease>;
  /** The number of the oldest version that is kept. Clean-up raises it before it deletes anything of older ones. */
  oldestVersion?: number;

  // Only the task that holds the lease writes the fields below.
  lease?: Lease;
  /** The task that has or last had the lease. Clean-up tells by it that no task has run since it last looked. */
  lastLeasedTo?: string;
  head: Version;
  publication?: PublicationRef;
  /** Oldest first, and empty once a publish has completed. Absent until a publish has begun the timeline. */
  switches?: Switch[];
  lastSync?: LastSync;
  /** The task that deleted the repository. The item stays, hidden, until all that the repository owned is gone. */
  deletedBy?: string;
}

export const REPOSITORIES = 'repository';
export const repositoryKey = (id: string): Key => ({ pk: REPOSITORIES, sk: id });
export const feedSecretName = (uid: string): string => `feed/${uid}`;
export const signingSecretName = (uid: string): string => `signing/${uid}`;

/** What it takes to fetch from a feed. `uid` names the secret. */
export type FeedOwner = Pick<Repository, 'id' | 'uid' | 'feed' | 'secretNames' | 'lastSync'>;

/** The paths under `/pulp/repos/` that a repository claims. */
export const relativeUrlsOf = ({ publishing: { relativeUrl, extraUrl } }: Repository): string[] =>
  extraUrl === undefined ? [relativeUrl] : [relativeUrl, extraUrl];

/** What clients are served. A withdrawn publication stays in the item, for a distributor that is added again. */
export const servedPublication = (
  repository: Pick<Repository, 'publication' | 'publishing'>,
): PublicationRef | undefined => (repository.publishing.withdrawn ? undefined : repository.publication);
