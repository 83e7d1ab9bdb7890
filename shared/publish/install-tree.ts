import { blobKey } from '../store/blobs';
import { findRecord, putRecord } from '../store/records';
import { pin } from '../tasks/pins';
import type { StepContext } from '../tasks/step';
import { TREEINFO_NAMES } from '../units/types/distribution';
import { loadUnits } from '../versions/manifest';
import { headersFor, type PublishTarget, publicationKey, siteKey, TREE_STATE } from './publication';

/**
 * Puts the install tree's files at their own paths in the site, treeinfo last. Returns the paths, or undefined when the
 * step has to be called again.
 */
export async function publishTree(
  context: StepContext,
  { site, version, forceFull }: PublishTarget,
): Promise<string[] | undefined> {
  const { store } = context.services;
  const stateKey = publicationKey(site, TREE_STATE);
  const [units, saved] = await Promise.all([
    version.counts.distribution ? loadUnits(store, version, { types: ['distribution'] }) : [],
    findRecord<[path: string, blob: string][]>(store, stateKey),
  ]);
  const files = units.at(-1)?.files ?? [];
  if (files.length === 0) {
    if (saved) await store.delete([...TREEINFO_NAMES.map((name) => siteKey(site, name)), stateKey]);
    return [];
  }
  await pin(context, { keys: files.map(({ path }) => siteKey(site, path)) });
  const before = new Map(forceFull && !context.cursor ? [] : saved);
  const state = new Map<string, string>();
  for (const { path, blob } of files) {
    if (before.get(path) === blob && (await store.head(siteKey(site, path)))) state.set(path, blob);
  }
  // What is about to be overwritten is forgotten first, so that a crash cannot leave a wrong file that seems right.
  await putRecord(store, stateKey, [...state]);
  for (const { path, blob } of files.filter((file) => !state.has(file.path))) {
    await store.copy(blobKey(blob), siteKey(site, path), headersFor(path, false));
    state.set(path, blob);
    if (context.outOfTime()) break;
  }
  await putRecord(store, stateKey, [...state]);
  context.report.count({ tree_files_total: files.filter(({ path }) => !TREEINFO_NAMES.includes(path)).length });
  return state.size === files.length ? [...state.keys()] : undefined;
}
