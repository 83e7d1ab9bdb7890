import type { RepositoryView } from '../../shared/api/pulp/shapes';
import type { ViewRules } from '../../shared/formats/declared/view-rules';
import { CliError } from '../errors';
import { command, type Invocation } from '../framework/command';
import { bg, hidden, id, list, repoId, short, table, toggle } from '../framework/options';
import { dryRun, guardOptions } from '../guarded';
import { oneLine } from '../output/printable';
import { pick } from '../output/records';
import { repositoryColumns } from '../tables/repositories';
import { runDeletion } from './deletion';
import { repoConfigCommand } from './repo-config';
import { distributorConfig, importerConfig, ownSettings, SETTING_NOTES, settingOptions } from './repo-settings';
import { readViewRules } from './views';

const BRIEF_FIELDS = ['id', 'display_name', 'description', 'content_unit_counts'];
const ALL_FIELDS = [
  ...BRIEF_FIELDS,
  'notes',
  'created',
  'version',
  'published_version',
  'published_url',
  'retain_versions',
  'protected',
  'view',
  'importers',
  'distributors',
];

const listOptions = {
  repoId: id('show only this repository'),
  summary: short('s', toggle('one line for each repository')),
  details: toggle('show every setting'),
  fields: list('field', `show only these: ${ALL_FIELDS.join(', ')}`),
  table,
};

/** The fields to print, given `--details` and `--fields`. */
export function repositoryFields({ details, fields }: { details?: boolean; fields?: string[] }): string[] {
  const unknown = fields?.find((field) => !ALL_FIELDS.includes(field));
  if (unknown) throw new CliError(`A repository has no field "${unknown}"; it has ${ALL_FIELDS.join(', ')}`);
  return fields ? [...new Set(['id', ...fields])] : details ? ALL_FIELDS : BRIEF_FIELDS;
}

const sourceLabel = (source: ViewRules['sources'][number]): string =>
  typeof source === 'string' ? source : `${source.repo} (snapshot ${source.snapshot})`;

export function repositoryRecord(repository: Partial<RepositoryView>, fields: readonly string[]): object {
  const counts = Object.entries(repository.content_unit_counts ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  const plugin = ({
    id,
    config,
    _href,
    repo_id,
    ...rest
  }: NonNullable<RepositoryView['importers' | 'distributors']>[0]) => ({
    id,
    ...rest,
    config,
  });
  const shown = {
    ...repository,
    content_unit_counts: Object.fromEntries(counts),
    view: repository.view && {
      ...repository.view,
      sources: (repository.view.sources as ViewRules['sources']).map(sourceLabel),
    },
    importers: repository.importers?.map(plugin),
    distributors: repository.distributors?.map(plugin),
  };
  return pick(shown, fields);
}

async function listRepositories(
  { client, out, options }: Invocation<typeof listOptions>,
  title: string,
  nameOf: (repository: RepositoryView) => string | null,
): Promise<unknown> {
  const fields = repositoryFields(options);
  const query = { details: fields.includes('importers') || fields.includes('distributors') };
  const repositories = options.repoId
    ? [await client.get('repositories/:repoId/', { params: { repoId: options.repoId }, query })]
    : await client.list('repositories/', { query });
  if (options.table) out.table(repositoryColumns(options), repositories);
  else if (options.summary) {
    const width = Math.max(0, ...repositories.map((repository) => repository.id.length));
    for (const one of repositories) out.line(`${one.id.padEnd(width)}  ${oneLine(one.display_name ?? '')}`.trimEnd());
  } else {
    out.title(title);
    for (const one of repositories) out.record(repositoryRecord({ ...one, display_name: nameOf(one) }, fields));
  }
  return options.fields ? repositories.map((repository) => pick(repository, fields)) : repositories;
}

function describeForDeletion({ id, version, content_unit_counts: counts }: RepositoryView): string {
  const units = Object.entries(counts).map(([type, count]) => `${type}: ${count}`);
  return `repository [${id}] at version ${version} (${units.join(', ') || 'empty'}), with its history, schedules and exports`;
}

const howToBuild = (id: string): string =>
  `To build it: pith rpm repo sync run --repo-id ${id}. Add --dry-run to see first what that changes.`;

export const repoCommands = [
  command({
    path: 'rpm repo create',
    summary: 'create a repository',
    notes: SETTING_NOTES,
    options: { repoId, ...settingOptions },
    examples: [
      '--repo-id zoo --feed https://example.com/zoo/ --relative-url zoo',
      '--repo-id security --view security.yaml',
      '--repo-id tools --display-name "Our own packages"',
    ],
    async run({ client, out, options }) {
      const own = ownSettings(options);
      const created = await client.post('repositories/', {
        body: {
          id: options.repoId,
          ...own,
          view: await readViewRules(options.view),
          notes: { ...own.notes, '_repo-type': 'rpm-repo' },
          importer_config: await importerConfig(options),
          distributors: [{ distributor_config: await distributorConfig(options), auto_publish: options.autoPublish }],
        },
      });
      out.warn(...created.warnings);
      out.line(`Successfully created repository [${created.id}]`);
      if (options.view) out.line(howToBuild(created.id));
      return created;
    },
  }),
  command({
    path: 'rpm repo update',
    summary: "change a repository's settings",
    notes: `An empty value unsets a setting.\n${SETTING_NOTES}`,
    options: { repoId, ...settingOptions, bg: hidden(bg) },
    examples: ['--repo-id zoo --remove-missing true --retain-old-count 2', '--repo-id zoo --proxy-host ""'],
    async run({ client, out, options }) {
      const { result, warnings } = await client.put('repositories/:repoId/', {
        params: { repoId: options.repoId },
        body: {
          delta: {
            ...ownSettings(options),
            auto_publish: options.autoPublish,
            view: await readViewRules(options.view),
          },
          importer_config: await importerConfig(options),
          distributor_configs: { yum_distributor: await distributorConfig(options) },
        },
      });
      out.warn(...warnings);
      out.line(`Repository [${result.id}] successfully updated`);
      if (options.view) out.line(howToBuild(result.id));
      if ([options.checksumType, options.changelogLimit, options.gpgKey].some((given) => given !== undefined)) {
        out.line(`Clients see the change after: pith rpm repo publish run --repo-id ${result.id}`);
      }
      return { ...result, warnings };
    },
  }),
  command({
    path: 'rpm repo delete',
    summary: 'delete a repository',
    options: { repoId, dryRun, ...guardOptions, bg },
    examples: ['--repo-id zoo', '--repo-id zoo --dry-run'],
    run: (session) =>
      runDeletion(session, {
        send: (query) =>
          session.client.delete('repositories/:repoId/', { params: { repoId: session.options.repoId }, query }),
        describe: describeForDeletion,
        done: `Repository [${session.options.repoId}] successfully deleted`,
      }),
  }),
  command({
    path: 'rpm repo list',
    summary: 'list repositories',
    // In Pulp, --all adds the repositories of other types, and here there are none.
    options: { ...listOptions, all: hidden(short('a', toggle(''))) },
    examples: ['', '--table', '--repo-id zoo --details'],
    // Pulp's recipes show the id for a missing display name here, and None in `repo list`.
    run: (session) => listRepositories(session, 'RPM Repositories', (one) => one.display_name ?? one.id),
  }),
  command({
    path: 'repo list',
    summary: 'list repositories',
    options: listOptions,
    examples: ['--summary', '--fields published_url'],
    run: (session) => listRepositories(session, 'Repositories', (one) => one.display_name),
  }),
  repoConfigCommand,
];
