import type { ReplyOf } from '../../client/types';
import { CliError } from '../errors';
import { command } from '../framework/command';
import { hidden, repoId, short, table, text, toggle } from '../framework/options';
import { field } from '../tables/fields';
import { repositoryColumns } from '../tables/repositories';
import { filterOf, filterOptions, joinedOptions, listingOptions, unitFilters } from './criteria';
import { repositoryFields, repositoryRecord } from './repos';
import { UNIT_KINDS, type UnitKind } from './unit-kinds';
import { unitColumn, unitRecord } from './unit-records';

type UnitRow = ReplyOf<'POST', 'repositories/:repoId/search/units/'>;

function contentCommand({ word, type, plural, example, fields: usualFields, columns }: UnitKind) {
  const erratumId = text('id', 'show this erratum in full');
  return command({
    path: `rpm repo content ${word}`,
    summary: `search a repository's ${plural}`,
    options: {
      repoId,
      erratumId: type === 'erratum' ? erratumId : hidden(erratumId),
      ...filterOptions,
      ...joinedOptions,
      ...listingOptions,
      details: short('d', toggle('also show when each unit joined the repository, and every field')),
      table,
    },
    examples: ['--repo-id zoo', `--repo-id zoo ${example}`],
    async run({ client, out, options }) {
      const { sort, limit, skip, details, erratumId: id } = options;
      const tabled = options.table && !out.json ? (options.fields ?? columns) : undefined;
      const fields = tabled ?? options.fields ?? (details || id !== undefined ? undefined : usualFields);
      const chosen =
        id === undefined
          ? { filters: await unitFilters(options), sort: { unit: sort }, limit, skip }
          : { filters: { unit: { id } } };
      const body = { criteria: { type_ids: [type], fields: { unit: fields }, ...chosen } };
      const found: object[] = [];
      const rows: UnitRow[] = [];
      let count = 0;
      for await (const unit of client.items('repositories/:repoId/search/units/', {
        params: { repoId: options.repoId },
        body,
      })) {
        count++;
        if (out.json) found.push(details ? unit : unit.metadata);
        else if (tabled) rows.push(unit);
        else out.record(details ? { ...unit, metadata: unitRecord(unit.metadata) } : unitRecord(unit.metadata));
      }
      if (id !== undefined && count === 0) throw new CliError(`Repository [${options.repoId}] has no erratum [${id}]`);
      if (tabled) {
        const own = tabled.map((name) => unitColumn(name, options.fields !== undefined));
        out.table([...own, ...(details ? [field<UnitRow>('created', 'joined')] : [])], rows);
      }
      return found;
    },
  });
}

export const contentCommands = [
  ...UNIT_KINDS.map(contentCommand),
  command({
    path: 'rpm repo search',
    summary: 'search repositories',
    options: { ...filterOptions, ...listingOptions, table },
    examples: ['--match id=^rhel', '--str-eq notes.stage=production --fields published_url'],
    async run({ client, out, options }) {
      const { sort, limit, skip, fields } = options;
      const body = { criteria: { filters: filterOf(options), sort, limit, skip }, details: true };
      const found = await client.list('repositories/search/', { body });
      const records = found.map((repository) => repositoryRecord(repository, repositoryFields({ fields })));
      if (options.table) out.table(repositoryColumns({ fields }), found);
      else {
        out.title('Repositories');
        for (const record of records) out.record(record);
      }
      return fields ? records : found;
    },
  }),
];
