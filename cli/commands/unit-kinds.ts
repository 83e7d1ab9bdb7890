import type { UnitType } from '../../shared/model/units/unit';

export interface UnitKind {
  /** As commands spell it. */
  word: string;
  type: UnitType;
  plural: string;
  /** A filter for the examples. */
  example: string;
  /** What a listing shows unless told otherwise. All that the server gives, if absent. */
  fields?: string[];
  /** The fields that a table shows unless told otherwise. */
  columns: string[];
}

const PACKAGE_FIELDS =
  'name epoch version release arch checksumtype checksum buildhost description filename license vendor provides requires'.split(
    ' ',
  );

const PACKAGE_COLUMNS = ['name', 'epoch', 'version', 'release', 'arch', 'size'];

export const UNIT_KINDS: readonly UnitKind[] = [
  {
    word: 'rpm',
    type: 'rpm',
    plural: 'packages',
    example: '--match name=^kernel',
    fields: PACKAGE_FIELDS,
    columns: PACKAGE_COLUMNS,
  },
  {
    word: 'srpm',
    type: 'srpm',
    plural: 'source packages',
    example: '--str-eq name=bash',
    fields: PACKAGE_FIELDS,
    columns: PACKAGE_COLUMNS,
  },
  {
    word: 'drpm',
    type: 'drpm',
    plural: 'delta RPMs',
    example: '--str-eq new_package=bash',
    columns: ['new_package', 'version', 'release', 'arch', 'oldversion', 'oldrelease', 'size'],
  },
  {
    word: 'errata',
    type: 'erratum',
    plural: 'errata',
    example: '--match type=security',
    columns: ['id', 'type', 'severity', 'issued', 'title'],
    fields: ['id', 'title', 'summary', 'severity', 'type', 'description'],
  },
  {
    word: 'group',
    type: 'group',
    plural: 'package groups',
    example: '--match id=^base',
    columns: ['id', 'user_visible', 'name'],
  },
  {
    word: 'category',
    type: 'category',
    plural: 'package categories',
    example: '--str-eq id=servers',
    columns: ['id', 'packagegroupids', 'name'],
  },
  {
    word: 'environment',
    type: 'environment',
    plural: 'package environments',
    example: '--str-eq id=minimal',
    columns: ['id', 'group_ids', 'name'],
    fields: ['id', 'name', 'description', 'group_ids', 'options'],
  },
  {
    word: 'langpacks',
    type: 'langpacks',
    plural: 'langpacks',
    example: '--str-eq matches.name=hyphen',
    columns: ['repo_id', 'matches'],
    fields: ['matches'],
  },
  {
    word: 'module',
    type: 'module',
    plural: 'modules',
    example: '--str-eq name=nodejs --str-eq stream=20',
    columns: ['name', 'stream', 'version', 'context', 'arch', 'document'],
  },
  {
    word: 'distribution',
    type: 'distribution',
    plural: 'install trees',
    example: '--str-eq arch=x86_64',
    columns: ['id', 'variant', 'version', 'arch', 'family'],
  },
  {
    word: 'metafile',
    type: 'metafile',
    plural: 'other metadata files',
    example: '--str-eq data_type=productid',
    columns: ['data_type', 'filename', 'size'],
  },
];
