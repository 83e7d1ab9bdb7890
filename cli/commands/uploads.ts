import { basename } from 'node:path';
import type { TaskView } from '../../shared/api/pulp/shapes';
import { CliError } from '../errors';
import { command, type Session } from '../framework/command';
import { hidden, repeated, repoId, short, table, text, toggle } from '../framework/options';
import { guardOptions } from '../guarded';
import { oneLine } from '../output/printable';
import type { Column } from '../output/table';
import { field } from '../tables/fields';
import { forgetEntry, type JournalEntry, type JournalFile, listEntries, openEntry } from '../transfer/journal';
import { COMPLETED, describeFile, discardEntry, findFiles, uploadEntry } from '../transfer/upload-files';
import { publish } from './curation';
import { message } from './message';

const FILE_KINDS = [
  { type: 'rpm', what: 'packages', ending: /\.rpm$/i, example: 'tool-1.0-1.x86_64.rpm' },
  { type: 'srpm', what: 'source packages', ending: /\.(no)?src\.rpm$/i, example: 'tool-1.0-1.src.rpm' },
  { type: 'drpm', what: 'delta RPMs', ending: /\.drpm$/i, example: 'tool-1.0-1_1.1-1.x86_64.drpm' },
  {
    type: 'comps',
    what: 'the groups, categories, environments and langpacks of comps.xml files',
    // A repodata folder has other compressed XML too.
    ending: /\.xml$|(comps|group).*\.xml\.(gz|bz2|xz|zst)$/i,
    example: 'comps.xml',
  },
  {
    type: 'module',
    what: 'the documents of modules.yaml files',
    ending: /\.ya?ml(\.(gz|bz2|xz|zst))?$/i,
    example: 'modules.yaml',
  },
];

function fileCommand({ type, what, ending, example }: (typeof FILE_KINDS)[number]) {
  return command({
    path: `rpm repo uploads ${type}`,
    summary: `upload ${what}`,
    notes: 'All the files make one version. If one cannot be read, nothing changes.',
    options: {
      repoId,
      file: short('f', repeated(text('path', 'a file'))),
      dir: short('d', repeated(text('path', 'a folder, for the files of this kind directly inside it'))),
      skipExisting: toggle('leave out what the repository already has under the same name and version'),
      checksumType: hidden(text('type', '')),
      verbose: hidden(short('v', toggle(''))),
      publish,
      message,
      ...guardOptions,
    },
    examples: [`--repo-id own -f ${example}`, '--repo-id own -d build/ --publish'],
    async run(session) {
      const { client, out, options } = session;
      if (options.checksumType)
        out.warn("--checksum-type has no effect on an upload: set the repository's with rpm repo update");
      const paths = await findFiles(options.file, options.dir, ending);
      out.title('Unit Upload');
      out.line('Extracting necessary metadata for each request...');
      const files: JournalFile[] = [];
      for (const path of paths) {
        out.line(`Analyzing: ${oneLine(basename(path))}`);
        files.push(await describeFile(path));
      }
      out.line(COMPLETED);
      const server = (await client.connect()).target.url;
      return uploadEntry(
        session,
        await openEntry({
          server,
          repoId: options.repoId,
          type,
          files,
          skipExisting: options.skipExisting,
          publish: options.publish,
          message: options.message,
        }),
      );
    },
  });
}

const uploadId = text('id', 'only this one, as "uploads list" shows it');

const entriesFor = async (client: Session['client']) => listEntries((await client.connect()).target.url);

async function unfinished({ client, out }: Session, id?: string): Promise<JournalEntry[]> {
  const entries = (await entriesFor(client)).filter((entry) => (id ?? entry.id) === entry.id);
  if (id !== undefined && entries.length === 0) throw new CliError(`This machine has no unfinished upload [${id}]`);
  if (entries.length === 0) out.line('No outstanding uploads found');
  return entries;
}

const entryRecord = ({ id, repoId: repo, type, files }: JournalEntry) => ({
  id,
  repo_id: repo,
  type,
  files: files.map(({ path }) => path),
});

const ENTRY_COLUMNS: Column<ReturnType<typeof entryRecord>>[] = [
  field('id'),
  field('repo_id', 'repository'),
  field('type'),
  field('files'),
];

export const uploadCommands = [
  ...FILE_KINDS.map(fileCommand),
  command({
    path: 'rpm repo uploads list',
    summary: "list this machine's unfinished uploads",
    options: { table },
    examples: [''],
    async run(session) {
      if (session.options.table)
        return session.out.table(ENTRY_COLUMNS, (await entriesFor(session.client)).map(entryRecord));
      session.out.title('Upload Requests');
      const records = (await unfinished(session)).map(entryRecord);
      for (const record of records) session.out.record(record);
      return records;
    },
  }),
  command({
    path: 'rpm repo uploads resume',
    summary: 'finish unfinished uploads, sending only the parts that have not arrived',
    options: { uploadId, message: { ...message, help: 'why; by default what the upload began with' }, ...guardOptions },
    examples: ['', '--upload-id 3f9a1c2b7d4e'],
    async run(session) {
      const tasks: TaskView[] = [];
      for (const entry of await unfinished(session, session.options.uploadId)) {
        if (entry.type === 'import')
          session.out.line(
            `To resume [${entry.id}], run again: pith rpm repo import --repo-id ${entry.repoId} ${entry.sourceFlags ?? `--dir ${entry.files[0]?.path}`}`,
          );
        else tasks.push(await uploadEntry(session, { ...entry, message: session.options.message ?? entry.message }));
      }
      return tasks;
    },
  }),
  command({
    path: 'rpm repo uploads cancel',
    summary: 'give up unfinished uploads',
    options: { uploadId, force: toggle('forget them here even if the server cannot be told') },
    examples: ['', '--upload-id 3f9a1c2b7d4e'],
    async run(session) {
      const entries = await unfinished(session, session.options.uploadId);
      for (const entry of entries) {
        await discardEntry(session, entry).catch((error: unknown) =>
          session.options.force ? forgetEntry(entry) : Promise.reject(error),
        );
        session.out.line(`Successfully deleted upload [${entry.id}]`);
      }
      return entries.map(entryRecord);
    },
  }),
];
