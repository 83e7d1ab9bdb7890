import { CliError, EXIT } from '../errors';
import { command } from '../framework/command';
import { bg, bool, id, late, list, repoId, required, short, toggle } from '../framework/options';
import { dryRun as dryRunOption, followEdit, guardOptions, type SendEdit } from '../guarded';
import { summariseChange } from '../summaries/change';
import { filterOptions, joinedOptions, unitFilters } from './criteria';
import { message } from './message';
import { UNIT_KINDS, type UnitKind } from './unit-kinds';

export const publish = toggle('publish the repository afterwards');
const changeOptions = {
  dryRun: dryRunOption,
  failOnEmpty: late(toggle('fail if nothing matches')),
  ...guardOptions,
  publish,
  message,
  bg,
};

function copyCommand({ word, type, plural, example }: Omit<UnitKind, 'type' | 'columns'> & Partial<UnitKind>) {
  return command({
    path: `rpm repo copy ${word}`,
    summary: `copy ${plural} from one repository to another`,
    notes:
      'A group brings the newest build of each of its packages; a category or an environment brings its groups;\na module brings its packages. An erratum brings its packages only with --recursive.',
    options: {
      fromRepoId: short('f', required(id('the source'))),
      toRepoId: short('t', required(id('the destination'))),
      recursive: toggle("also copy errata's packages, and all that the packages depend on"),
      recursiveConservative: toggle('the same, but without what the destination already satisfies'),
      solveFrom: list('id', 'further repositories to take dependencies from'),
      weakDeps: bool('whether a recursive copy follows Recommends and Supplements; true by default'),
      ...filterOptions,
      ...joinedOptions,
      ...changeOptions,
    },
    examples: [`-f upstream -t curated ${example}`, `-f upstream -t curated ${example} --recursive --publish`],
    async run(session) {
      const { client, out, options } = session;
      const { recursive, recursiveConservative, dryRun } = options;
      const body = {
        source_repo_id: options.fromRepoId,
        criteria: { type_ids: type && [type], filters: await unitFilters(options) },
        override_config: {
          recursive,
          recursive_conservative: recursiveConservative,
          solve_from: options.solveFrom,
          weak_dependencies: options.weakDeps,
        },
        fail_on_empty: options.failOnEmpty || undefined,
        publish: options.publish,
        message: options.message,
      };
      const send: SendEdit = (guard) =>
        client.post('repositories/:repoId/actions/associate/', {
          params: { repoId: options.toRepoId },
          body: { ...body, ...guard },
        });
      out.line('Progress on this task can be viewed using the commands under "repo tasks".\n');
      const isBare = type === 'erratum' && !recursive && !recursiveConservative;
      const note = isBare
        ? 'Only the errata were copied. Add --recursive to bring their packages and what those need.'
        : undefined;
      return followEdit(session, options.toRepoId, options, send, {
        summarise: (task) => summariseChange(session, task, dryRun ? 'Would copy:' : 'Copied:', note),
      });
    },
  });
}

function removeCommand({ word, type, plural, example }: UnitKind) {
  return command({
    path: `rpm repo remove ${word}`,
    summary: `remove ${plural} from a repository`,
    options: { repoId, ...filterOptions, ...joinedOptions, ...changeOptions },
    examples: [`--repo-id curated ${example}`, `--repo-id curated ${example} --dry-run`],
    async run(session) {
      const { client, options } = session;
      const filters = await unitFilters(options);
      if (!filters.unit && !filters.association)
        throw new CliError(
          `Say which ${plural} to remove, with a filter or a date. For all of them: --filters '{}'`,
          EXIT.usage,
        );
      const body = {
        criteria: { type_ids: [type], filters },
        fail_on_empty: options.failOnEmpty || undefined,
        publish: options.publish,
        message: options.message,
      };
      const send: SendEdit = (guard) =>
        client.post('repositories/:repoId/actions/unassociate/', {
          params: { repoId: options.repoId },
          body: { ...body, ...guard },
        });
      return followEdit(session, options.repoId, options, send, {
        summarise: (task) => summariseChange(session, task, options.dryRun ? 'Would remove:' : 'Units Removed:'),
      });
    },
  });
}

export const curationCommands = [
  ...[...UNIT_KINDS, { word: 'all', plural: 'units of every type', example: '--before 2024-06-30' }].map(copyCommand),
  ...UNIT_KINDS.map(removeCommand),
];
