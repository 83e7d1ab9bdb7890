import { cvesOf, erratumTime, parseErratum, withoutPackages } from '../../../formats/repodata/updateinfo';
import { nevra } from '../../../formats/rpm/version';
import type { Unit, UnitDraft } from '../unit';
import { unitId } from '../unit-id';
import { storedFields, textField, type UnitDescription } from './description';

/** An erratum is identified by its text, so one repository's copy never alters another's. */
export function erratumDraft(xml: string, origin: string, isWellFormed = false): UnitDraft {
  const erratum = parseErratum(isWellFormed ? withoutPackages(xml) : xml, origin);
  const { id, type, severity, title, status, issued, updated, version } = erratum;
  const fields = { type, severity, title, status, issued, updated, version, cves: cvesOf(erratum) };
  return {
    id: unitId('erratum', id, xml.trim()),
    type: 'erratum',
    // The trip through JSON copies the strings. As parsed they are views, which keep the whole XML in memory.
    ...(JSON.parse(JSON.stringify({ name: id, fields }, (_, value: unknown) => value ?? undefined)) as Pick<
      UnitDraft,
      'name' | 'fields'
    >),
    text: { updateinfo: xml },
    files: [],
  };
}

/** The id that `erratumDraft` most likely gives this text, without parsing it. A unit that has this id has this text. */
export function likelyErratumId(xml: string): string {
  return unitId('erratum', /<id>([^<]*)</.exec(xml)?.[1]?.trim() ?? '', xml.trim());
}

export const cvesOfUnit = ({ fields: { cves } }: Pick<Unit, 'fields'>): string[] => (Array.isArray(cves) ? cves : []);

export const isRetracted = (erratum: Unit): boolean => textField(erratum, 'status').toLowerCase() === 'retracted';

export const timeOfErratum = (erratum: Pick<Unit, 'fields'>): number =>
  erratumTime({ issued: textField(erratum, 'issued'), updated: textField(erratum, 'updated') });

export const erratumDescription: UnitDescription = {
  key: ['id'],
  nameField: 'id',
  fields: {
    id: (unit) => unit.name,
    ...storedFields('type', 'severity', 'title', 'status', 'issued', 'updated', 'version', 'cves'),
  },
  textFields: [
    {
      list: 'updateinfo',
      names: [
        'summary',
        'description',
        'release',
        'from',
        'pushcount',
        'rights',
        'solution',
        'reboot_suggested',
        'restart_suggested',
        'relogin_suggested',
        'references',
        'pkglist',
      ],
      read: (text, wanted) => parseErratum(wanted.includes('pkglist') ? text : withoutPackages(text), 'erratum'),
    },
  ],
  children(text, recursive) {
    if (!recursive) return {};
    const { pkglist } = parseErratum(text, 'erratum');
    return {
      nevras: pkglist.flatMap(({ packages }) =>
        packages.map((entry) => nevra({ ...entry, epoch: entry.epoch || '0' })),
      ),
      modules: pkglist.flatMap(({ module }) => module ?? []),
    };
  },
  slot: () => '',
  label: (unit) => unit.name,
};
