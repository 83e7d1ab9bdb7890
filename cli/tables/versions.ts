import type { VersionView } from '../../shared/api/routes/versions';
import { formatBytes } from '../output/records';
import type { Column } from '../output/table';

export const VERSION_COLUMNS: readonly Column<VersionView>[] = [
  { header: 'Version', cell: ({ number }) => number },
  { header: 'Created', cell: ({ created }) => created },
  { header: 'Action', cell: ({ action }) => action },
  { header: 'By', cell: ({ created_by }) => created_by ?? '' },
  { header: 'Added', cell: ({ added_count }) => added_count ?? '', right: true },
  { header: 'Removed', cell: ({ removed_count }) => removed_count ?? '', right: true },
  {
    header: 'Size',
    cell: ({ size_bytes: bytes }) => (typeof bytes === 'number' ? formatBytes(bytes) : ''),
    right: true,
  },
  { header: 'Published', cell: ({ published }) => (published ? 'yes' : '') },
  { header: 'Snapshots', cell: ({ snapshots = [] }) => snapshots.join(',') },
  { header: 'Source', cell: ({ source }) => source ?? '' },
  { header: 'Message', cell: ({ message }) => message ?? '' },
];
