import { listSome } from '../../collections';
import { PithError } from '../../errors';
import type { Repository, Version, VersionSource } from '../../model/repositories/repository';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { commitEdit } from '../../model/versions/commit';
import { unitsApart } from '../../model/versions/compare';
import { isoTime } from '../../time';
import { withRenewedSources } from './renewed-sources';
import { rejectedBySignature } from './signature-filter';

/**
 * Commits a version that holds exactly the units of `source`, or refuses if the signature filter rejects any. `named`
 * is how the new version tells of that source.
 */
export async function becomeCopyOf(
  context: StepContext,
  repository: Repository,
  source: Version,
  named: VersionSource,
): Promise<StepResult> {
  const { store } = context.services;
  const { added, removed, rewritten } = await unitsApart(store, repository.head, source);
  const rejected = await rejectedBySignature(context, repository, added);
  if (!rejected) return { next: 'again', cursor: 'signatures' };
  if (rejected.size > 0) {
    throw new PithError(
      `${rejected.size} packages fail the signature filter of [${repository.id}], so it is unchanged: ${listSome([...rejected.values()])}`,
    );
  }
  context.report.result({ source_version: source.number, added_count: added.length, removed_count: removed.length });
  // Only a promotion can bring a newer place to download a file from. A rollback's are no newer than the head's.
  const renewed = context.task.action === 'promote' ? await withRenewedSources(store, repository.head, rewritten) : [];
  // Added units get the present time, also those that a rollback brings back, so an export by date includes them.
  const now = isoTime();
  await commitEdit(
    context,
    repository,
    { put: [...added.map((unit) => ({ ...unit, added: now })), ...renewed], remove: removed },
    { marking: { mark: source.mark }, source: named },
  );
  return {};
}
