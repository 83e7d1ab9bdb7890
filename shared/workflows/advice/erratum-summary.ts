import { severityRank } from '../../formats/repodata/severity';
import { textField } from '../../model/units/types/description';
import { cvesOfUnit } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';

export interface ErratumSummary {
  id: string;
  type: string;
  severity: string;
  title: string;
  issued: string;
  cves: string[];
}

export const urgencyOf = (type: string, severity: string): number =>
  type === 'security' ? 2 + severityRank(severity) : 0;
const typeOf = (erratum: Unit): string => textField(erratum, 'type').toLowerCase();

/** One id may stand for several editions, or for an erratum that is split over repositories. */
export function summaryOf(id: string, editions: readonly Unit[]): ErratumSummary {
  const urgency = (unit: Unit): number => urgencyOf(typeOf(unit), textField(unit, 'severity'));
  const lead = editions.reduce((most, unit) => (urgency(unit) > urgency(most) ? unit : most));
  return {
    id,
    type: typeOf(lead),
    severity: textField(lead, 'severity'),
    title: textField(lead, 'title'),
    issued: textField(lead, 'issued'),
    cves: [...new Set(editions.flatMap(cvesOfUnit))].sort(),
  };
}
