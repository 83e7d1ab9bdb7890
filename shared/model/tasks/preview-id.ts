import { sha256 } from '../../checksum';
import { HeldBack, type StepContext } from './step';

export interface PreviewParams {
  dryRun?: boolean;
  /** From a dry run's result. */
  previewId?: string;
}

/**
 * Gives a dry run an id for `basis`, which is all that its outcome follows from. A task that was given such an id
 * ends with nothing changed if the basis is no longer the same, since its user agreed to something else.
 */
export function holdToPreview({ task, params, report }: StepContext<PreviewParams>, basis: unknown[]): void {
  const id = sha256(JSON.stringify(basis)).slice(0, 32);
  if (params.dryRun) report.result({ preview_id: id });
  if (params.dryRun || task.committing || (params.previewId ?? id) === id) return;
  report.result({ held_back: true, outdated: true });
  report.warn('Nothing has changed, as the preview was out of date');
  throw new HeldBack();
}
