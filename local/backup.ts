import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { PithError } from '../shared/errors';
import { claimDataFolder } from './data-folder';

/**
 * Copies a data folder that no server is using, which is both how a backup is made and how one is restored. The copy
 * gets its name only once it is complete.
 */
export async function copyDataFolder(from: string, to: string): Promise<void> {
  const [source, target] = [resolve(from), resolve(to)];
  if (!existsSync(join(source, 'format'))) throw new PithError(`${source} is not a data folder of Pith`);
  if ((target + sep).startsWith(source + sep)) throw new PithError(`${target} lies inside ${source}`);
  if ((await readdir(target).catch(() => [])).length > 0) throw new PithError(`${target} is not empty`);
  const release = await claimDataFolder(source);
  const draft = `${target}.incomplete`;
  try {
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft, { recursive: true, mode: 0o700 });
    await cp(source, draft, {
      recursive: true,
      preserveTimestamps: true,
      filter: (path) => !path.startsWith(join(source, 'server.lock')),
    });
    await rename(draft, target);
  } finally {
    release();
  }
}
