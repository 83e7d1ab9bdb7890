import type { RepositoryView } from '../../shared/api/pulp/shapes';
import type { Column } from '../output/table';
import { cellOf, field, namedField } from './fields';

type Row = Partial<RepositoryView>;

const USUAL: Column<Row>[] = [
  field('id'),
  { header: 'packages', cell: ({ content_unit_counts: counts = {} }) => (counts.rpm ?? 0) + (counts.srpm ?? 0) },
  { header: 'errata', cell: ({ content_unit_counts: counts = {} }) => counts.erratum ?? 0 },
  field('version'),
  field('published_version', 'published'),
];

const DETAILS: Column<Row>[] = [
  field('protected'),
  field('published_url', 'url'),
  { header: 'feed', cell: ({ importers }) => cellOf(importers?.[0]?.config.feed) },
];

export function repositoryColumns({ details, fields }: { details?: boolean; fields?: string[] }): Column<Row>[] {
  if (fields) return [...new Set(['id', ...fields])].map((name) => namedField(name));
  return [...USUAL, ...(details ? DETAILS : []), field('display_name', 'name')];
}

export const SNAPSHOT_COLUMNS: Column<{ name: string; version: number; created: string; url: string }>[] = [
  field('name'),
  field('version'),
  field('created'),
  field('url'),
];
