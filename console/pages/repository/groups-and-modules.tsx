import { Link } from 'wouter-preact';
import { command } from '../../command-line';
import { Command } from '../../components/command';
import { kindOf } from '../../components/differences';
import { TextFilter } from '../../components/filters';
import { Facts } from '../../components/page';
import type { Column } from '../../components/table';
import type { Repository } from '../../data/repository';
import { here, repositoryPath, useParam } from '../../navigation';
import { containing, Folded, type Unit, UnitDialog, UnitTable } from './units';

const GROUP_TYPES = ['package_group', 'package_environment'];

const PACKAGE_LISTS = {
  Mandatory: 'mandatory_package_names',
  Default: 'default_package_names',
  Optional: 'optional_package_names',
} as const;

/** A group has packages, and an environment has groups. */
type Group = { id: string; name: string; description: string } & Partial<
  Record<(typeof PACKAGE_LISTS)[keyof typeof PACKAGE_LISTS] | 'group_ids', string[]> & {
    conditional_package_names: [name: string, requires: string][];
    options: { group: string }[];
  }
>;

type Module = Record<'name' | 'stream' | 'version' | 'context' | 'arch' | 'summary' | 'description', string> & {
  artifacts: string[];
  profiles: Record<string, string[]>;
};

const opening = (name: string, unit: string) => (
  <Link class="name" href={here({ name, unit })}>
    {name}
  </Link>
);

const GROUP_COLUMNS: Column<Unit<Group>>[] = [
  { header: 'Id', cell: ({ id, unitId }) => opening(id, unitId) },
  { header: 'Kind', cell: ({ unitType }) => kindOf(unitType) },
  { header: 'Name', cell: ({ name }) => name },
  { header: 'Description', kind: 'text', cell: ({ description }) => description },
];

const MODULE_COLUMNS: Column<Unit<Module>>[] = [
  { header: 'Module', cell: ({ name, unitId }) => opening(name, unitId) },
  { header: 'Stream', cell: ({ stream }) => stream },
  { header: 'Version', cell: ({ version }) => version },
  { header: 'Context', cell: ({ context }) => context },
  { header: 'Arch', cell: ({ arch }) => arch },
  { header: 'Summary', kind: 'text', cell: ({ summary }) => summary },
];

export function GroupsTab({ repository }: { repository: Repository }) {
  const [text, id, unitId] = [useParam('q').trim(), useParam('name'), useParam('unit')];
  const packageLink = (name: string) => (
    <Link href={repositoryPath(repository.id, 'packages', { q: name })}>{name}</Link>
  );
  return (
    <>
      <TextFilter label="Search groups by id or name" param="q" />
      <UnitTable
        repository={repository}
        what="groups"
        criteria={{
          type_ids: GROUP_TYPES,
          filters: { unit: containing(text, 'id', 'name') },
          fields: { unit: ['id', 'name', 'description'] },
        }}
        columns={GROUP_COLUMNS}
        isFiltered={text !== ''}
      />
      <Command text={command('rpm repo content group', { repoId: repository.id, table: true })} />
      {unitId && (
        <UnitDialog<Group>
          repository={repository}
          title={id}
          criteria={{ type_ids: GROUP_TYPES, filters: { association: { unit_id: unitId } } }}
        >
          {(group) => (
            <>
              <b>{group.name}</b>
              <p class="prose">{group.description}</p>
              {Object.entries(PACKAGE_LISTS).map(([title, field]) => (
                <Folded key={field} title={title} items={(group[field] ?? []).map(packageLink)} open />
              ))}
              <Folded
                title="Conditional"
                items={(group.conditional_package_names ?? []).map(([name, requires]) => `${name}, with ${requires}`)}
              />
              <Folded title="Groups" items={group.group_ids ?? []} open />
              <Folded title="Optional groups" items={(group.options ?? []).map((option) => option.group)} open />
            </>
          )}
        </UnitDialog>
      )}
    </>
  );
}

export function ModulesTab({ repository }: { repository: Repository }) {
  const [text, name, unitId] = [useParam('q').trim(), useParam('name'), useParam('unit')];
  const ofBuilds = { document: 'modulemd' };
  return (
    <>
      <TextFilter label="Search modules by name or stream" param="q" />
      <UnitTable
        repository={repository}
        what="modules"
        criteria={{
          type_ids: ['modulemd'],
          filters: { unit: { ...ofBuilds, ...containing(text, 'name', 'stream') } },
          fields: { unit: ['name', 'stream', 'version', 'context', 'arch', 'summary'] },
        }}
        columns={MODULE_COLUMNS}
        isFiltered={text !== ''}
      />
      <Command text={command('rpm repo content module', { repoId: repository.id, table: true })} />
      {unitId && (
        <UnitDialog<Module>
          repository={repository}
          title={name}
          criteria={{ type_ids: ['modulemd'], filters: { association: { unit_id: unitId } } }}
        >
          {(module) => (
            <>
              <b>{module.summary}</b>
              <p class="prose">{module.description}</p>
              <Facts
                facts={{ Stream: module.stream, Version: module.version, Context: module.context, Arch: module.arch }}
              />
              <Folded
                title="Profiles"
                items={Object.entries(module.profiles).map(([profile, names]) => `${profile}: ${names.join(', ')}`)}
                open
              />
              <Folded title="Packages" items={module.artifacts} open />
            </>
          )}
        </UnitDialog>
      )}
    </>
  );
}
