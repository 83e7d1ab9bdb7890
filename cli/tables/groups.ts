import type { ReplyOf } from '../../client/types';
import type { ChannelView } from '../../shared/api/routes/channels';
import type { GroupView } from '../../shared/api/routes/groups';
import type { ReleaseView } from '../../shared/api/routes/releases';
import type { Column } from '../output/table';
import { cellOf, field, namedField } from './fields';

export function groupColumns(fields?: string[]): Column<Partial<GroupView>>[] {
  if (fields) return [...new Set(['id', ...fields])].map((name) => namedField(name));
  return [
    field('id'),
    { header: 'members', cell: ({ repo_ids: ids = [] }) => ids.length },
    field('repo_ids', 'repositories'),
    field('display_name', 'name'),
  ];
}

export const RELEASE_COLUMNS: Column<ReleaseView>[] = [
  field('name'),
  field('created'),
  field('created_by', 'by'),
  { header: 'members', cell: ({ members }) => members.length },
  field('channels'),
  field('message'),
];

const gatesOf = ({ require_closure: closure, after, soak }: ChannelView) =>
  [closure && 'closure', after && `after=${after}`, soak && `soak=${soak}`].filter(Boolean);

export const CHANNEL_COLUMNS: Column<ChannelView>[] = [
  field('name'),
  field('release'),
  field('since'),
  field('pending'),
  { header: 'gates', cell: (channel) => cellOf(gatesOf(channel)) },
  field('url'),
];

export const MOVE_COLUMNS: Column<ReplyOf<'GET', 'repo_groups/:groupId/channels/:channel/history/'>>[] = [
  field('number', 'move'),
  field('release'),
  {
    header: 'how',
    cell: ({ rollback, overridden }) => (rollback ? 'rollback' : overridden.length > 0 ? 'forced' : 'set'),
  },
  field('time'),
  field('by'),
  field('message'),
];
