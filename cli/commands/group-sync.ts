import { command } from '../framework/command';
import { yes } from '../guarded';
import { groupId } from './groups';
import { message } from './message';

export const groupSyncCommands = ['repo group sync', 'rpm repo group sync run'].map((path) =>
  command({
    path,
    summary: "sync a group's mirrors, and build its views after their sources",
    notes: 'A source that is not a member is not synced. The exit code is 1 if any sync failed.',
    options: { groupId, message, yes },
    examples: ['--group-id el9'],
    run: async (session) => (await import('../declared/sync-group')).syncGroup(session, session.options),
  }),
);
