import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { sharedTool } from './needs';
import { runOk } from './tools';

/** make-repo's 3,657 packages, with small payloads. It takes a while to make, so it is kept between runs. */
export async function usualRepo() {
  const cache = resolve(__dirname, '../../.cache');
  const folder = join(cache, 'make-repo');
  if (existsSync(folder)) return folder;
  mkdirSync(cache, { recursive: true });
  const draft = `${folder}-${process.pid}`;
  await runOk(sharedTool('make-repo'), [draft, '--payload-scale', '0.02']);
  if (!existsSync(folder)) renameSync(draft, folder);
  return folder;
}
