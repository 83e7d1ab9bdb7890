import { holdToPreview, type PreviewParams } from '../../model/tasks/preview-id';
import type { StepContext, StepResult } from '../../model/tasks/step';
import { hasCommitted } from '../../model/versions/commit';
import type { GuardParams } from '../../model/versions/losses';
import type { Keeper } from '../../model/versions/named-version';
import { pinVersion } from '../../model/versions/pin-version';
import { becomeCopyOf } from './become-copy';

export interface RollbackParams extends GuardParams, PreviewParams {
  to: number;
  keeper?: Keeper;
  publish: boolean;
}

/** History only grows: the old content becomes a new version. */
export async function rollback(context: StepContext<RollbackParams>): Promise<StepResult> {
  const { to, keeper } = context.params;
  const { repository, version } = await pinVersion(context, context.task.repoIds[0] ?? '', to, keeper);
  if (hasCommitted(context, repository)) return {};
  holdToPreview(context, [repository.uid, repository.head.number, version.number]);
  if (context.params.dryRun) context.report.result({ previous_version: repository.head.number });
  return becomeCopyOf(context, repository, version, { text: `version ${version.number}` });
}
