import { command } from '../framework/command';
import { id, repeated, required, text } from '../framework/options';
import { force, yes } from '../guarded';
import { exportConfig, exportOptions, placeOf, runExport, servingOptions } from './exports';
import { groupId } from './groups';
import { message } from './message';

const { exportDir, isoPrefix, isoSize, checksumType, bg } = exportOptions;

export const releaseExportCommands = [
  command({
    path: 'repo group release export',
    summary: 'export a release to ISO images or a folder, for a disconnected site',
    notes: "The images take the place of the group's last export.",
    options: {
      groupId,
      name: required(id("the release's name")),
      since: id('only what differs from this release, which the site must have imported last'),
      exportDir,
      isoPrefix: { ...isoPrefix, help: "what the images' names begin with; the group and the release by default" },
      isoSize,
      checksumType,
      ...servingOptions,
      bg,
    },
    examples: [
      '--group-id el9 --name 2026-11',
      '--group-id el9 --name 2026-12 --since 2026-11 --export-dir /mnt/usb/el9',
    ],
    async run(session) {
      const { client, options } = session;
      const { name: release, since, serveHttp: http, serveHttps: https } = options;
      const report = await client.post('repo_groups/:groupId/actions/publish/', {
        params: { groupId: options.groupId },
        body: { override_config: { ...(await exportConfig(options)), http, https, release, since_release: since } },
      });
      return runExport(session, `Exporting Release [${release}] of [${options.groupId}]`, report);
    },
  }),
  command({
    path: 'repo group release import',
    summary: "import a release's export as a whole, from a folder or ISO images on this machine",
    notes:
      'It creates the group and the repositories that are missing, and makes each member equal to its source.\nRun the command again if it fails or is interrupted.',
    operands: '[images...]',
    options: {
      dir: { ...repeated(text('path', '')), help: 'a folder that holds the export or its ISO images; or an image' },
      iso: repeated(text('path', 'an ISO image; give all those of the export together')),
      groupId: id('the group here; by default the one that was exported'),
      message: { ...message, help: "why; it is kept with the members' versions. The release keeps its own" },
      force,
      yes,
    },
    examples: ['--dir /mnt/usb/el9', '--iso /mnt/usb/el9-2026-11-*.iso'],
    async run(session) {
      const { options, operands } = session;
      const place = placeOf(options, operands);
      return (await import('../transfer/import-release')).importRelease(session, place, options);
    },
  }),
];
