import type { BodyOf } from '../../../client';
import type { Choices } from '../../components/form';
import type { Access } from '../../data/access';
import type { Repository } from '../../data/repository';

type Update = BodyOf<'PUT', 'repositories/:repoId/'>;

export const DOWNLOAD_POLICIES = [
  ['immediate', 'During the sync'],
  ['background', 'After the sync'],
  ['on_demand', 'When a client asks'],
] as const;

export type DownloadPolicy = (typeof DOWNLOAD_POLICIES)[number][0];

/** Where a setting lies in the request, and its name there. */
type Place =
  | { part: 'delta'; key: keyof NonNullable<Update['delta']> }
  | { part: 'importer'; key: keyof NonNullable<Update['importer_config']> }
  | { part: 'distributor'; key: keyof NonNullable<Update['distributor_configs']>[string] };

export type Setting = Place & {
  label: string;
  /** Of `rpm repo update`. */
  flag: string;
  hint?: string;
  /** A line of text, unless it says otherwise. */
  control?: 'checkbox' | 'lines' | Choices;
  /** What holds while it is not set. */
  fallback?: string;
  /** Whether it takes an admin that is not limited to some repositories. */
  isRestricted?(repository: Repository): boolean;
};

const always = (): boolean => true;
const ifProtected = (repository: Repository): boolean => repository.protected;
const feed = { part: 'importer', isRestricted: always } as const;

export const SETTINGS: Record<string, Setting[]> = {
  General: [
    { part: 'delta', key: 'display_name', flag: 'displayName', label: 'Name' },
    { part: 'delta', key: 'description', flag: 'description', label: 'Description', control: 'lines' },
    {
      part: 'delta',
      key: 'retain_versions',
      flag: 'retainVersions',
      label: 'Versions to keep',
      hint: 'All, if empty. Clean-up deletes the older ones.',
      isRestricted: ifProtected,
    },
    {
      part: 'delta',
      key: 'protected',
      flag: 'protected',
      label: 'Protected',
      hint: 'Refuses deletion and large losses.',
      control: 'checkbox',
      isRestricted: ifProtected,
    },
  ],
  Feed: [
    { ...feed, key: 'feed', flag: 'feed', label: 'Feed URL' },
    {
      ...feed,
      key: 'download_policy',
      flag: 'downloadPolicy',
      label: 'Download packages',
      control: DOWNLOAD_POLICIES,
      fallback: 'immediate',
    },
    { ...feed, key: 'include', flag: 'include', label: 'Only these packages', hint: 'Globs, with commas between.' },
    { ...feed, key: 'exclude', flag: 'exclude', label: 'Not these packages' },
    { ...feed, key: 'arches', flag: 'arch', label: 'Only these architectures' },
    { ...feed, key: 'retain_old_count', flag: 'retainOldCount', label: 'Older builds to keep', hint: 'All, if empty.' },
    {
      ...feed,
      key: 'remove_missing',
      flag: 'removeMissing',
      label: 'Remove what the feed no longer has',
      control: 'checkbox',
    },
    {
      ...feed,
      key: 'skip_broken',
      flag: 'skipBroken',
      label: 'Leave out packages that cannot be downloaded',
      control: 'checkbox',
    },
    {
      ...feed,
      key: 'require_signature',
      flag: 'requireSignature',
      label: 'Reject unsigned packages',
      control: 'checkbox',
    },
  ],
  Publishing: [
    {
      part: 'distributor',
      key: 'relative_url',
      flag: 'relativeUrl',
      label: 'Path under /pulp/repos/',
      hint: 'Hosts that use the old path lose the repository.',
      isRestricted: always,
    },
    {
      part: 'delta',
      key: 'auto_publish',
      flag: 'autoPublish',
      label: 'Publish at the end of each sync',
      control: 'checkbox',
    },
    {
      part: 'distributor',
      key: 'private',
      flag: 'private',
      label: 'Private',
      hint: 'Clients need a consumer token.',
      control: 'checkbox',
    },
    { part: 'distributor', key: 'https', flag: 'serveHttps', label: 'Serve over HTTPS', control: 'checkbox' },
    { part: 'distributor', key: 'http', flag: 'serveHttp', label: 'Serve over HTTP', control: 'checkbox' },
  ],
};

export const mayChange = ({ isRestricted }: Setting, repository: Repository, access: Access): boolean =>
  isRestricted?.(repository) ? access.mayAdminister : access.mayWrite;

export function storedParts(repository: Repository): Record<Setting['part'], Record<string, unknown> | undefined> {
  const distributor = repository.distributors?.find(({ distributor_type_id: type }) => type === 'yum_distributor');
  return {
    delta: { ...repository, auto_publish: distributor?.auto_publish },
    importer: repository.importers?.[0]?.config,
    distributor: distributor?.config,
  };
}

/** Every value is edited and sent as text, which the API takes for numbers, lists and booleans too. */
export function storedText({ part, key, control, fallback = '' }: Setting, repository: Repository): string {
  const value = storedParts(repository)[part]?.[key];
  return control === 'checkbox' ? String(value === true) : String(value ?? fallback);
}

/** Holds only what was changed, so that it does not undo what someone else has set meanwhile. */
export function updateOf(changes: readonly (readonly [Setting, string])[]): Update {
  const part = (wanted: Setting['part']) => {
    const own = changes.filter(([{ part }]) => part === wanted);
    return own.length > 0 ? Object.fromEntries(own.map(([{ key }, text]) => [key, text])) : undefined;
  };
  const distributor = part('distributor');
  return {
    delta: part('delta'),
    importer_config: part('importer'),
    distributor_configs: distributor && { yum_distributor: distributor },
  };
}
