import pMap from 'p-map';
import { PithError } from '../../errors';
import { parseRepomd } from '../../formats/repodata/repomd';
import { getGroup } from '../../model/groups/groups';
import { pruneReleases } from '../../model/releases/manage';
import { findRelease, type Member, nameTaken, saveRelease } from '../../model/releases/releases';
import { withSettingsLock } from '../../model/repositories/lock';
import type { PublicationRef, Repository } from '../../model/repositories/repository';
import { servedPublication } from '../../model/repositories/repository';
import { passCommitPoint } from '../../model/tasks/commit-point';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { taskRepository } from '../../model/versions/commit';
import { contentDigest } from '../../model/versions/content-digest';
import { getKeptVersion } from '../../model/versions/named-version';
import type { Services } from '../../platform/services/services';
import { findBytes, putRecord } from '../../platform/store/records';
import { isoTime } from '../../time';
import { type FrozenFiles, frozenKey } from '../publish/frozen';
import { PACKAGE_KEY_FILE } from '../publish/key-files';
import { REPOMD, siteKey } from '../publish/publication';

export interface CreateReleaseParams {
  name: string;
  message?: string;
  /** The repositories of a limited token, past which retention deletes nothing in its name. */
  reachedUids?: readonly string[];
  /** For an import: the `contentDigest` that each member must have published, in the order of the task's repositories. */
  digests?: string[];
}

/** Throws unless the repository serves something. */
export function publicationToRelease(repository: Repository): PublicationRef {
  const [{ id }, publication] = [repository, servedPublication(repository)];
  if (publication) return publication;
  throw new PithError(
    `[${id}] is not published, so no release can be made. Run: pith rpm repo publish run --repo-id ${id}`,
  );
}

/**
 * Gives nothing while the site is being switched. The publication needs no pin, since clean-up keeps it for days after
 * it is replaced.
 */
async function freeze(context: StepContext, repoId: string): Promise<(Member & { head: number }) | undefined> {
  const { services, task } = context;
  const { store } = services;
  const repository = await taskRepository(context, repoId);
  const { id, uid, head } = repository;
  const publication = publicationToRelease(repository);
  const [served, packageKey] = await Promise.all(
    [REPOMD, PACKAGE_KEY_FILE].map((path) => findBytes(store, siteKey(uid, path))),
  );
  const repomd = served && parseRepomd(served, `The repomd.xml of [${id}]`);
  // A publish clears the fingerprint before it touches the site.
  if (!publication.fingerprint || repomd?.revision !== String(publication.timestamp)) {
    const now = await taskRepository(context, repoId);
    if (now.lease || now.publication?.id !== publication.id) return undefined;
    throw new PithError(
      `The last publish of [${id}] did not complete, so no release can be made. Run: pith rpm repo publish run --repo-id ${id} --force-full`,
    );
  }
  const frozen: FrozenFiles = { repomd, packageKey: packageKey?.toString() };
  await putRecord(store, frozenKey(task.id, uid), frozen);
  // A release is one item of the table, which has no room for every member's message.
  const { origin: _, ...version } = await getKeptVersion(services, repository, publication.version, 'publication');
  return { id, uid, version, publication: publication.id, head: head.number };
}

async function requireDigests({ store }: Services, members: readonly Member[], digests: string[]): Promise<void> {
  for (const [index, { id, version }] of members.entries()) {
    if ((await contentDigest(store, version)) !== digests[index])
      throw new PithError(`What [${id}] has published is not what was exported, so no release was made`);
  }
}

/** Freezes what each member has published. It renders and copies nothing. */
export async function createRelease(context: StepContext<CreateReleaseParams>): Promise<StepResult> {
  const { services, task, params, report } = context;
  const { groupId = '' } = task;
  const { name, message } = params;
  const existing = await findRelease(services, groupId, name);
  if (existing && existing.id !== task.id) throw nameTaken(groupId, name);
  const frozen = existing ? [] : await pMap(task.repoIds, (id) => freeze(context, id), { concurrency: 16 });
  if (!frozen.every((member) => member !== undefined)) return { next: 'again', waitSeconds: 1 };
  if (params.digests) await requireDigests(services, frozen, params.digests);

  await withSettingsLock(services, async () => {
    const { retainReleases } = await getGroup(services, groupId);
    if (!existing) {
      const unpublished = task.committing ? [] : frozen.filter(({ version, head }) => head > version.number);
      for (const { id, version, head } of unpublished)
        report.warn(
          `[${id}] has changes that are not published. The release holds version ${version.number}, not ${head}`,
        );
      report.result({ release: name, members_count: frozen.length });
      await passCommitPoint(context);
      const members = frozen.map(({ head: _, ...member }) => member);
      await saveRelease(services, {
        groupId,
        name,
        id: task.id,
        created: isoTime(),
        createdBy: task.startedBy,
        message,
        members,
      });
    }
    const pruned =
      retainReleases === undefined ? [] : await pruneReleases(services, groupId, retainReleases, params.reachedUids);
    if (pruned.length > 0) report.result({ pruned_count: pruned.length, pruned: pruned.slice(0, 20) });
  });
  return {};
}
