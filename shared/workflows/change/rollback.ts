import type { StepContext, StepResult } from '../../model/tasks/step';
import type { GuardParams } from '../../model/versions/losses';
import type { Keeper } from '../../model/versions/named-version';
import { pinVersion } from '../../model/versions/pin-version';
import { becomeCopyOf } from './become-copy';

export interface RollbackParams extends GuardParams {
  to: number;
  keeper?: Keeper;
  publish: boolean;
}

/** History only grows: the old content becomes a new version. */
export async function rollback(context: StepContext<RollbackParams>): Promise<StepResult> {
  const { to, keeper } = context.params;
  const { repository, version } = await pinVersion(context, context.task.repoIds[0] ?? '', to, keeper);
  return becomeCopyOf(context, repository, version, { text: `version ${version.number}` });
}
