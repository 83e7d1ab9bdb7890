import { historyCommands } from './commands/history';
import { repoCommands } from './commands/repos';
import { serverCommands } from './commands/server';
import { syncCommands } from './commands/sync';
import { taskCommands } from './commands/tasks';
import type { CommandSpec } from './framework/command';

export const COMMANDS: readonly CommandSpec[] = [
  ...repoCommands,
  ...syncCommands,
  ...historyCommands,
  ...taskCommands,
  ...serverCommands,
];

export const SECTIONS: Record<string, string> = {
  rpm: 'manage RPM repositories and their content',
  'rpm repo': 'create, sync, publish and curate repositories',
  'rpm repo sync': "mirror a repository's feed",
  'rpm repo publish': 'serve a repository to dnf',
  repo: 'list repositories, their history and their tasks',
  'repo history': 'show past syncs and publishes',
  'repo tasks': "list and cancel a repository's tasks",
  tasks: 'list, cancel and purge tasks',
};
