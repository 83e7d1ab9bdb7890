import type { StepContext, StepResult } from '../../model/tasks/step';
import { taskRepository } from '../../model/versions/commit';
import type { GuardParams } from '../../model/versions/losses';
import type { Keeper } from '../../model/versions/named-version';
import { fromVersions } from '../../model/versions/origin';
import { pinVersion } from '../../model/versions/pin-version';
import { becomeCopyOf } from './become-copy';
import { type ClosureGate, passClosureGate } from './closure-gate';

export interface PromoteParams extends GuardParams {
  fromRepoId: string;
  at?: number;
  keeper?: Keeper;
  publish: boolean;
  closure?: ClosureGate;
}

/** Makes the repository hold exactly what a version of another holds. */
export async function promote(context: StepContext<PromoteParams>): Promise<StepResult> {
  const { fromRepoId, at, keeper } = context.params;
  const source = await pinVersion(context, fromRepoId, at, keeper);
  if (context.params.closure) await passClosureGate(context, context.params.closure, source.version);
  return becomeCopyOf(context, await taskRepository(context), source.version, fromVersions([source]));
}
