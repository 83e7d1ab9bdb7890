import { requireUnlimitedAdmin } from '../access/principal';
import { type Saved, updateRepository } from '../repositories/manage';
import { changesFeed, type SettingsChange } from '../repositories/settings';
import type { ApiRequest } from './route';

/** A feed can read whatever the server can reach, and a relative URL claims a place that all repositories share. */
export async function changeSettings(
  { services, principal, params }: Pick<ApiRequest<':repoId/'>, 'services' | 'principal' | 'params'>,
  change: SettingsChange,
  warnings: string[] = [],
): Promise<Saved> {
  if (changesFeed(change)) requireUnlimitedAdmin(principal, 'change feed settings');
  if (change.publishing?.relativeUrl !== undefined) requireUnlimitedAdmin(principal, 'change a relative URL');
  const saved = await updateRepository(services, params.repoId, change);
  return { ...saved, warnings: [...warnings, ...saved.warnings] };
}
