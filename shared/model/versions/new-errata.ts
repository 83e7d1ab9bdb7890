import { compareText } from '../../collections';
import { severityRank } from '../../formats/repodata/severity';
import type { NewErrata } from '../tasks/task';
import type { Unit } from '../units/unit';
import type { ManifestEdit } from './edit-manifest';

/** The task's item and its event hold them, and a first sync may bring thousands. */
const MAX_NAMED = 25;
const MAX_CHARACTERS = 100;

export const isSecurityErratum = ({ type, fields }: Unit): boolean =>
  type === 'erratum' && /^security$/i.test(String(fields.type));

/** The security errata that an edit adds. One that replaces an erratum of the same id is a revision, and not new. */
export function newSecurityErrata({ put, remove }: ManifestEdit): NewErrata | undefined {
  const revised = new Set(remove.filter(({ type }) => type === 'erratum').map(({ name }) => name));
  const severities = new Map(
    put
      .filter((unit) => isSecurityErratum(unit) && !revised.has(unit.name))
      .map(({ name, fields }) => [name, fields.severity ? String(fields.severity) : undefined]),
  );
  if (severities.size === 0) return undefined;
  return {
    new_security_errata: [...severities]
      .sort(([idA, a], [idB, b]) => severityRank(b) - severityRank(a) || compareText(idB, idA))
      .slice(0, MAX_NAMED)
      .map(([id, severity]) => ({ id: id.slice(0, MAX_CHARACTERS), severity: severity?.slice(0, MAX_CHARACTERS) })),
    new_security_errata_count: severities.size,
  };
}
