import { resolve } from 'node:path';
import type { CallReport, TaskView } from '../../shared/api/pulp/shapes';
import type { ExportResult } from '../../shared/workflows/export/plan';
import { CliError, EXIT } from '../errors';
import { expandHome } from '../files';
import type { Following } from '../follow-task';
import { repositoryTag } from '../follow-task';
import { command, type Session } from '../framework/command';
import {
  bg,
  bool,
  hidden,
  integer,
  late,
  type OptionValues,
  repeated,
  repoId,
  short,
  text,
  toggle,
} from '../framework/options';
import { MIB, size } from '../framework/quantities';
import { yes } from '../guarded';
import type { Place } from '../media/open-source';
import type { Stage } from '../output/progress';
import { formatBytes, plural } from '../output/records';
import { itemsLine } from '../summaries/stages';
import { timeOf } from './criteria';
import { groupId } from './groups';
import { message } from './message';
import { runTask, showStatus } from './sync';

export const exportOptions = {
  exportDir: text(
    'path',
    'write the files into this folder on this machine, in place of images; it may hold only an export that this one supersedes; run it again to resume',
  ),
  isoPrefix: text('text', "what the images' names begin with; the id by default"),
  isoSize: size('the most on an image, such as 700M or 4.7G; a bare number is MiB; 4308, a DVD, by default', MIB),
  startDate: text('date', 'only units that joined the repository at or after this time'),
  endDate: text('date', 'only units that joined the repository at or before this time'),
  checksumType: text('type', "the metadata's checksum type"),
  relativeUrl: hidden(text('path', '')),
  manifest: hidden(short('m', toggle(''))),
  incrementalExportRepomd: hidden(bool('')),
  updateinfoChecksumType: hidden(text('type', '')),
  bg,
};

export const servingOptions = {
  serveHttp: bool('serve the images over HTTP'),
  serveHttps: bool('serve the images over HTTPS'),
};

const EXPORT_STAGES: Stage[] = [
  { title: 'Generating metadata', phase: 'render' },
  {
    title: 'Exporting ISO images...',
    phase: 'images',
    applies: (task) => task.progress_report.counts.images_total !== undefined,
    fraction: ({ bytes_done: done = 0, bytes_total: total = 1 }) => done / total,
    lines: (counts, done) => [itemsLine('Images', counts.images_total, done ? undefined : (counts.images_done ?? 0))],
  },
];

function followingExport(session: Session, folder?: string): Following {
  const { out } = session;
  async function summarise(task: TaskView): Promise<void> {
    const { files_count: files, bytes, version, images_count: images = 0 } = task.result as ExportResult;
    if (folder) {
      out.line('Writing files...');
      await (await import('../transfer/export-files')).writeExportDirectory(session, task.task_id, folder, bytes);
      out.line('... completed\n');
    }
    out.line(
      `Task Succeeded\n\nExported ${plural(files, 'file')} (${formatBytes(bytes)})${images > 0 ? ` on ${plural(images, 'image')}` : ''}.`,
    );
    if (version !== undefined)
      out.line(`This is version ${version}. For what changes after it, export with --since-version ${version}.`);
    if (folder || task.published_url) out.line(folder ? `Written to ${folder}` : `Published at ${task.published_url}`);
  }
  return { stages: EXPORT_STAGES, summarise };
}

type ExportOptions = Partial<OptionValues<typeof exportOptions>>;

const folderOf = ({ exportDir }: ExportOptions) =>
  exportDir === undefined ? undefined : resolve(expandHome(exportDir));

export async function exportConfig(options: ExportOptions) {
  const folder = folderOf(options);
  if (folder && options.bg)
    throw new CliError('--export-dir is written by this command, so it cannot go with --bg', EXIT.usage);
  return {
    to_directory: folder !== undefined,
    iso_prefix: options.isoPrefix,
    iso_size: options.isoSize,
    start_date: await timeOf(options.startDate, '--start-date', 'start'),
    end_date: await timeOf(options.endDate, '--end-date', 'end'),
    checksum_type: options.checksumType,
    relative_url: options.relativeUrl,
    manifest: options.manifest,
    incremental_export_repomd: options.incrementalExportRepomd,
    updateinfo_checksum_type: options.updateinfoChecksumType,
  };
}

export function runExport(
  session: Session & { options: ExportOptions },
  title: string,
  report: CallReport,
): Promise<TaskView> {
  const { options } = session;
  return runTask(session, title, report, { ...followingExport(session, folderOf(options)), bg: options.bg });
}

function exportStatus(session: Session, name: string, tag: string) {
  session.out.title(`Export Status [${name}]`);
  return showStatus(session, tag, 'export', followingExport(session));
}

export function placeOf({ dir, iso }: { dir: string[]; iso: string[] }, operands: string[]): Place {
  const images = [...iso, ...operands];
  if (dir.length + images.length === 0) throw new CliError('Give --dir or --iso', EXIT.usage);
  const absolute = (path: string): string => resolve(expandHome(path));
  return { dirs: dir.map(absolute), images: images.map(absolute) };
}

export const exportCommands = [
  command({
    path: 'rpm repo export run',
    summary: 'export a repository to ISO images or a folder',
    options: {
      repoId,
      sinceVersion: integer('only what has changed since this version, removals included'),
      ...exportOptions,
    },
    examples: ['--repo-id zoo', '--repo-id zoo --since-version 4 --export-dir /mnt/usb/zoo'],
    async run(session) {
      const { client, options } = session;
      const config = { ...(await exportConfig(options)), since_version: options.sinceVersion };
      const report = await client.post('repositories/:repoId/actions/publish/', {
        params: { repoId: options.repoId },
        body: { id: 'export_distributor', override_config: config },
      });
      return runExport(session, `Publishing Repository [${options.repoId}]`, report);
    },
  }),
  command({
    path: 'rpm repo export status',
    summary: 'follow the running export, or show the last one',
    options: { repoId },
    examples: ['--repo-id zoo'],
    async run(session) {
      const { client, options } = session;
      await client.get('repositories/:repoId/', { params: { repoId: options.repoId } });
      return exportStatus(session, options.repoId, repositoryTag(options.repoId));
    },
  }),
  command({
    path: 'rpm repo group export run',
    summary: "export a group's repositories, each under its relative URL",
    options: {
      groupId,
      ...exportOptions,
      ...servingOptions,
    },
    examples: ['--group-id site --iso-size 8100'],
    async run(session) {
      const { client, options } = session;
      const config = { ...(await exportConfig(options)), http: options.serveHttp, https: options.serveHttps };
      const report = await client.post('repo_groups/:groupId/actions/publish/', {
        params: { groupId: options.groupId },
        body: { id: 'export_distributor', override_config: config },
      });
      return runExport(session, `Exporting Repository Group [${options.groupId}]`, report);
    },
  }),
  command({
    path: 'rpm repo group export status',
    summary: "follow a group's running export, or show the last one",
    options: { groupId },
    examples: ['--group-id site'],
    async run(session) {
      const { client, options } = session;
      await client.get('repo_groups/:groupId/', { params: { groupId: options.groupId } });
      return exportStatus(session, options.groupId, `pulp:repository_group:${options.groupId}`);
    },
  }),
  command({
    path: 'rpm repo import',
    summary: 'import an export, a yum repository or a DVD from a folder or ISO images on this machine, and publish it',
    notes:
      'A full export makes the repository equal to its source; a yum repository or a DVD adds to it.\nRun the command again to resume an upload.',
    operands: '[images...]',
    options: {
      repoId,
      dir: {
        ...repeated(text('path', '')),
        help: 'a folder that holds an export, a yum repository, an install tree or ISO images; or an image',
      },
      iso: late(repeated(text('path', 'an ISO image; give all those of an export together'))),
      subdir: late(text('path', "the repository's folder within the images, such as BaseOS or a group member's")),
      force: toggle(
        'take an increment although its predecessor has not been imported, and go on although the repository is protected',
      ),
      yes,
      publish: bool('whether to publish; by default as after a sync'),
      message,
    },
    examples: [
      '--repo-id zoo --dir /mnt/usb/zoo',
      '--repo-id zoo --iso /mnt/usb/zoo-*.iso',
      '--repo-id baseos --iso el9-dvd.iso --subdir BaseOS',
    ],
    async run(session) {
      const { repoId: id, subdir, ...options } = session.options;
      const place = { ...placeOf(options, session.operands), subdir };
      session.out.title(`Importing into Repository [${id}]`);
      return (await import('../transfer/import-content')).importContent(session, id, place, options);
    },
  }),
];
