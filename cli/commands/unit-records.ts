import type { Dependency } from '../../shared/formats/repodata/primary';
import type { Collection } from '../../shared/formats/repodata/updateinfo';
import type { Column } from '../output/table';
import { cellOf, sizeColumn } from '../tables/fields';

type Fields = Record<string, unknown>;

const DEPENDENCY_LISTS = /^(provides|requires|conflicts|obsoletes|recommends|suggests|supplements|enhances)$/;
const SIGNS = { EQ: '=', LT: '<', LE: '<=', GT: '>', GE: '>=' };

function dependencyText({ name, flags, epoch, version, release }: Dependency): string {
  if (!flags) return name;
  // Repodata writes an epoch of 0 where the package has none.
  const prefix = epoch && epoch !== '0' ? `${epoch}:` : '';
  return `${name} ${SIGNS[flags]} ${prefix}${[version, release].filter(Boolean).join('-')}`;
}

function collectionRecord({ name, short, module, packages }: Collection): Fields {
  const entries = packages.map(({ sum, filename, src, ...entry }) => ({
    ...entry,
    filename: filename ?? null,
    src: src ?? null,
    sums: sum?.[1],
    type: sum?.[0],
  }));
  return { name: name ?? null, short: short ?? '', module, packages: entries };
}

function shown([key, value]: [string, unknown]): [string, unknown] {
  if (key === 'from') return ['from_str', value];
  if (!Array.isArray(value)) return [key, value];
  if (DEPENDENCY_LISTS.test(key)) return [key, (value as Dependency[]).map(dependencyText)];
  if (key === 'pkglist') return [key, (value as Collection[]).map(collectionRecord)];
  if (key === 'conditional_package_names') return [key, (value as string[][]).map((pair) => pair.join(':'))];
  return [key, key.endsWith('_package_names') && value.length === 0 ? null : value];
}

function alphabetical(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(alphabetical);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, inner]) => [key, alphabetical(inner)]));
}

/** A unit's fields with the labels, the order and the empty values of Pulp's listings. */
export function unitRecord(fields: Fields): object {
  return alphabetical(Object.fromEntries(Object.entries(fields).map(shown))) as object;
}

/** A column for a unit's field. A size that was not asked for by name is written for people. */
export function unitColumn(name: string, isNamed: boolean): Column<{ metadata: Fields }> {
  if (name === 'size' && !isNamed) return { ...sizeColumn, cell: ({ metadata }) => sizeColumn.cell(metadata) };
  return { header: name, cell: ({ metadata }) => cellOf(shown([name, metadata[name]])[1]) };
}
