import type { ViewRules } from '../../formats/declared/view-rules';
import { requireWrite } from '../access/principal';
import type { Caller } from '../access/reach';
import { listRepositories } from '../repositories/records';
import type { Repository, View } from '../repositories/repository';
import { applyChange } from '../repositories/settings';
import { refuseCycle } from '../repositories/view';
import { bindView } from './define';

/** Binds rules that are only to be tried. It refuses whatever saving them would, and stores nothing. */
export async function bindPreview(
  caller: Caller,
  repository: Repository,
  rules: ViewRules,
): Promise<{ view: View; warnings: string[] }> {
  requireWrite(caller.principal, 'try other rules for a view');
  const { view, warnings } = await bindView(caller, repository.id, rules);
  const changed = await applyChange(repository, {}, { view });
  refuseCycle(await listRepositories(caller.services), changed.repository);
  return { view, warnings: [...warnings, ...changed.warnings] };
}
