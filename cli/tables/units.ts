import type { AdviceView } from '../../shared/api/routes/advice';
import type { GapView } from '../../shared/api/routes/check';
import type { OrphanView } from '../../shared/api/routes/orphans';
import type { ReleaseDifferenceView } from '../../shared/api/routes/releases';
import type { DifferenceView } from '../../shared/api/routes/versions';
import type { ExplanationView } from '../../shared/api/routes/views';
import type { Column } from '../output/table';
import { field } from './fields';

const CHANGE: Column<DifferenceView>[] = [
  field('unit_type_id', 'type'),
  field('change'),
  { header: 'from', cell: ({ change, label, previous }) => (change === 'removed' ? label : (previous ?? '')) },
  { header: 'to', cell: ({ change, label }) => (change === 'removed' ? '' : label) },
];

export const DIFFERENCE_COLUMNS: Column<DifferenceView>[] = [field('name'), ...CHANGE, field('cves')];

export const RELEASE_DIFFERENCE_COLUMNS: Column<ReleaseDifferenceView>[] = [
  field('name'),
  field('repo_id', 'repository'),
  ...CHANGE,
  field('cves'),
];

export const ADVICE_COLUMNS: Column<AdviceView['errata'][number]>[] = [
  field('id'),
  field('type'),
  field('severity'),
  field('cves'),
  field('packages'),
  field('title'),
];

export const GAP_COLUMNS: Column<GapView>[] = [
  field('label', 'name'),
  field('kind'),
  field('repo_id', 'repository'),
  field('stream'),
  { header: 'unmet', cell: ({ unmet }) => unmet.join(', ') },
];

export const EXPLANATION_COLUMNS: Column<ExplanationView>[] = [
  field('label', 'name'),
  field('unit_type_id', 'type'),
  field('source_repo_id', 'source'),
  { header: 'now', cell: ({ held }) => (held ? 'in' : 'out') },
  { header: 'next', cell: ({ chosen }) => (chosen ? 'in' : 'out') },
  { header: 'reasons', cell: ({ reasons }) => reasons.join('; ') },
];

export const ORPHAN_COLUMNS: Column<OrphanView>[] = [
  field('_id', 'id'),
  field('_content_type_id', 'type'),
  field('label', 'unit'),
];

export const COUNT_COLUMNS: Column<[string, number]>[] = [
  { header: 'type', cell: ([type]) => type },
  { header: 'count', cell: ([, count]) => count },
];
