import type { ListName, Unit } from '../unit';

/** All that the generic code (sync, search, copy, remove, export) knows about one type of unit. */
export interface UnitDescription {
  /** The lists that hold its text. */
  lists: readonly ListName[];
  /** A unit replaces another of its type, name and slot. */
  slot(unit: Pick<Unit, 'name' | 'fields' | 'files'>): string;
  /** How messages and listings name it. */
  label(unit: Pick<Unit, 'name' | 'fields' | 'files'>): string;
}

/** A field that is text, or empty when the unit lacks it. */
export function textField({ fields }: Pick<Unit, 'fields'>, name: string): string {
  return String(fields[name] ?? '');
}
