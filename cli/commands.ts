import { adviceCommands } from './commands/advice';
import { authoringCommands } from './commands/authoring';
import { channelCommands } from './commands/channels';
import { checkCommands } from './commands/check';
import { completionCommands } from './commands/completion';
import { consoleCommands } from './commands/console';
import { contentCommands } from './commands/content';
import { coverageCommands } from './commands/coverage';
import { curationCommands } from './commands/curation';
import { declaringCommands } from './commands/declaring';
import { exportCommands } from './commands/exports';
import { findCommands } from './commands/find';
import { groupSyncCommands } from './commands/group-sync';
import { groupCommands } from './commands/groups';
import { historyCommands } from './commands/history';
import { loginCommands } from './commands/login';
import { overviewCommands } from './commands/overview';
import { proxyCommands } from './commands/proxy';
import { recoveryCommands } from './commands/recovery';
import { releaseExportCommands } from './commands/release-exports';
import { releaseCommands } from './commands/releases';
import { repoCommands } from './commands/repos';
import { scheduleCommands } from './commands/schedules';
import { serverCommands } from './commands/server';
import { signingCommands } from './commands/signing';
import { syncCommands } from './commands/sync';
import { taskCommands } from './commands/tasks';
import { tokenCommands } from './commands/tokens';
import { upkeepCommands } from './commands/upkeep';
import { uploadCommands } from './commands/uploads';
import { versionCommands } from './commands/versions';
import { viewCommands } from './commands/views';
import type { CommandSpec } from './framework/command';

export const COMMANDS: readonly CommandSpec[] = [
  ...overviewCommands,
  ...consoleCommands,
  ...repoCommands,
  ...syncCommands,
  ...scheduleCommands,
  ...contentCommands,
  ...findCommands,
  ...coverageCommands,
  ...curationCommands,
  ...uploadCommands,
  ...authoringCommands,
  ...versionCommands,
  ...viewCommands,
  ...checkCommands,
  ...signingCommands,
  ...exportCommands,
  ...groupCommands,
  ...groupSyncCommands,
  ...releaseCommands,
  ...releaseExportCommands,
  ...channelCommands,
  ...adviceCommands,
  ...historyCommands,
  ...taskCommands,
  ...upkeepCommands,
  ...loginCommands,
  ...tokenCommands,
  ...proxyCommands,
  ...declaringCommands,
  ...serverCommands,
  ...recoveryCommands,
  ...completionCommands,
];

export const SECTIONS: Record<string, string> = {
  rpm: 'manage RPM repositories and their content',
  'rpm repo': 'create, sync, publish and curate repositories',
  'rpm repo sync': "mirror a repository's feed",
  'rpm repo sync schedules': 'sync on a schedule',
  'rpm repo publish': 'serve a repository to dnf',
  'rpm repo publish schedules': 'publish on a schedule',
  'rpm repo content': "search a repository's units",
  'rpm repo copy': 'copy units between repositories',
  'rpm repo remove': 'remove units',
  'rpm repo uploads': 'add your own packages, errata and groups',
  'rpm repo versions': "list and compare a repository's versions",
  'rpm repo snapshots': 'list and delete snapshots',
  'rpm repo signing-key': "sign a repository's metadata",
  'rpm repo export': 'export a repository for a disconnected site',
  'rpm repo group': 'act on a group of repositories',
  'rpm repo group sync': "sync a group's members",
  'rpm repo group export': 'export a group for a disconnected site',
  repo: 'list repositories, their groups, their history and their tasks',
  'repo group': 'manage groups of repositories',
  'repo group members': "list and change a group's members",
  'repo group release': "freeze a group's members together",
  'repo group channel': 'serve releases at URLs that stay the same',
  'repo history': 'show past syncs and publishes',
  'repo tasks': "list and cancel a repository's tasks",
  tasks: 'list, cancel and purge tasks',
  orphan: 'list and remove what no repository needs',
  token: 'manage API tokens',
  'consumer-token': 'manage the tokens that open private repositories',
  proxy: 'manage the default proxy',
  completion: 'complete commands, flags and ids in a shell',
};
