import { isDeepStrictEqual } from 'node:util';
import type { PlanView } from '../../shared/api/routes/description';
import { listSome } from '../../shared/collections';
import { CliError, EXIT } from '../errors';
import type { Session } from '../framework/command';
import { ask, mayAsk } from '../guarded';
import { readDescriptionFile, readValues, withLines } from './description-file';
import { countOf, describePrunable, mentionPrunable, printChanges } from './print-plan';
import { lossesOfPruning, pruneOne } from './prune';
import { type SyncOutcome, syncAll } from './sync-all';

const noChanges = (prunable: PlanView['prunable']): string =>
  prunable.length > 0 ? 'No changes without --prune.' : 'No changes: the server is as the file describes it.';

interface Options {
  file: string;
  prune: boolean;
}

async function open({ client }: Session, { file: path, prune }: Options) {
  const file = await readDescriptionFile(path);
  if (prune && file.expanded.name === undefined) {
    const message = 'the file has no "name". --prune deletes only what was created under that';
    throw file.document.refusal([{ path: [], message }]);
  }
  const body = { description: file.document.value, values: await readValues(file) };
  return {
    plan: () => withLines(file, client.post('description/actions/plan/', { body })),
    apply: () => withLines(file, client.post('description/actions/apply/', { body })),
  };
}

export async function runPlan(session: Session, options: Options & { exitCode: boolean }): Promise<PlanView> {
  const { out } = session;
  const plan = await (await open(session, options)).plan();
  const { changes, prunable, warnings } = plan;
  const deletions = options.prune ? prunable : [];
  printChanges(out, changes);
  for (const one of deletions) out.line(`- ${describePrunable(one)}`);
  if (!options.prune) mentionPrunable(out, prunable);
  out.warn(...warnings);
  const hasDrift = changes.length + deletions.length > 0;
  const counts = `${countOf(changes, 'create')} to create, ${countOf(changes, 'update')} to update, ${deletions.length} to delete`;
  out.line(hasDrift ? `Plan: ${counts}.` : noChanges(prunable));
  if (hasDrift && options.exitCode) throw new CliError('The server differs from the file.', EXIT.drift, plan);
  return plan;
}

/** A request makes only as many changes as fit in its time. */
export async function applyInRounds(
  { out }: Pick<Session, 'out'>,
  apply: () => Promise<PlanView & { remaining: number }>,
): Promise<PlanView> {
  const changes: PlanView['changes'] = [];
  const warnings = new Set<string>();
  for (let before = Number.POSITIVE_INFINITY; ; ) {
    const { remaining, ...round } = await apply().catch((error: unknown) => {
      if (error instanceof CliError && error.exitCode !== EXIT.permission)
        error.message += '\nSome changes may have been made. Applying the file again makes the rest.';
      throw error;
    });
    printChanges(out, round.changes);
    changes.push(...round.changes);
    for (const warning of round.warnings) if (warnings.size < warnings.add(warning).size) out.warn(warning);
    if (remaining === 0) return { ...round, changes, warnings: [...warnings] };
    if (remaining >= before)
      throw new CliError(
        `${remaining} changes remain, since something else is changing the same settings`,
        EXIT.taskFailed,
      );
    before = remaining;
  }
}

export async function runApply(session: Session, options: Options & { sync: boolean; yes: boolean; message?: string }) {
  const { out } = session;
  if (options.message !== undefined && !options.sync)
    throw new CliError('--message is kept with the syncs and their versions, so it needs --sync', EXIT.usage);
  const { plan, apply } = await open(session, options);
  const preview = mayAsk(options) ? await plan() : undefined;
  const agreed = options.prune ? preview?.prunable : undefined;
  const takenOver = preview?.syncs.filter(({ loss }) => loss) ?? [];
  const losses = [...takenOver.flatMap(({ loss }) => loss ?? []), ...(await lossesOfPruning(session, agreed ?? []))];
  if (losses.length > 0) await ask(out, losses);
  const { changes, prunable, syncs, warnings } = await applyInRounds(session, apply);
  const deleted = prunable.filter(
    (one) => options.prune && (agreed?.some((other) => isDeepStrictEqual(one, other)) ?? true),
  );
  for (const one of deleted) {
    await pruneOne(session, one);
    out.line(`- ${describePrunable(one)}`);
  }
  const left = prunable.filter((one) => !deleted.includes(one));
  mentionPrunable(out, left);
  const counts = `${countOf(changes, 'create')} created, ${countOf(changes, 'update')} updated, ${deleted.length} deleted`;
  out.line(changes.length + deleted.length > 0 ? `Applied: ${counts}.` : noChanges(left));
  const asksAbout = ({ id, view }: PlanView['syncs'][number]): boolean =>
    mayAsk(options) && view && !takenOver.some((one) => one.id === id);
  const outcomes: SyncOutcome[] = options.sync ? await syncAll(session, syncs, asksAbout, options.message) : [];
  const result = { changes, deleted, prunable: left, syncs: outcomes, warnings };
  const unsynced = outcomes.filter(({ state }) => state !== 'finished').map(({ id }) => `[${id}]`);
  if (unsynced.length > 0)
    throw new CliError(
      `The file was applied, but these were not synced: ${listSome(unsynced)}`,
      EXIT.taskFailed,
      result,
    );
  return result;
}
