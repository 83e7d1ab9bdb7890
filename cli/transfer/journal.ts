import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { FORMAT_VERSION } from '../../shared/constants';

export interface JournalFile {
  path: string;
  size: number;
  sha256: string;
  uploadId?: string;
}

/** An upload that has begun on this machine. The server knows which parts have arrived, but not where the files are. */
export interface JournalEntry {
  id: string;
  server: string;
  repoId: string;
  /** A unit type, `comps`, or `import` for a directory. */
  type: string;
  files: JournalFile[];
  /** For an import: the flags that name its folder or images. */
  sourceFlags?: string;
  skipExisting?: boolean;
  publish?: boolean;
  message?: string;
}

const folder = (): string => join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'pith', 'uploads');
const pathOf = (id: string): string => join(folder(), `${id}.json`);

/** The same command on the same files gets the same entry, so running it again resumes it. */
export async function openEntry(request: Omit<JournalEntry, 'id'>): Promise<JournalEntry> {
  const { server, repoId, type, files } = request;
  const id = createHash('sha256')
    .update(JSON.stringify([server, repoId, type, files]))
    .digest('hex')
    .slice(0, 12);
  return { ...request, id, files: (await readEntry(pathOf(id)))?.files ?? files };
}

async function readEntry(path: string): Promise<JournalEntry | undefined> {
  try {
    const { format, ...entry } = JSON.parse(await readFile(path, 'utf8')) as JournalEntry & { format: number };
    return format <= FORMAT_VERSION ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** With no writable home an upload still works, but cannot be resumed. */
export async function saveEntry(entry: JournalEntry): Promise<void> {
  const draft = `${pathOf(entry.id)}.${process.pid}`;
  try {
    await mkdir(folder(), { recursive: true, mode: 0o700 });
    await writeFile(draft, JSON.stringify({ format: FORMAT_VERSION, ...entry }));
    await rename(draft, pathOf(entry.id));
  } catch {
    // Only resuming needs the entry, so the upload goes on without it.
  }
}

export async function listEntries(server: string): Promise<JournalEntry[]> {
  const names = (await readdir(folder()).catch(() => [])).filter((name) => name.endsWith('.json'));
  return (await Promise.all(names.map((name) => readEntry(join(folder(), name))))).flatMap((entry) =>
    entry?.server === server ? entry : [],
  );
}

export const forgetEntry = ({ id }: JournalEntry): Promise<void> =>
  rm(pathOf(id), { force: true }).catch(() => undefined);
