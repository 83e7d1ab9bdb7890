import { z } from 'zod';

/** Pulp's settings that have no meaning here, each with the reason. They are accepted with a warning. */
export type Ignored = Record<string, string>;

export function ignoredShape<Key extends string>(ignored: Record<Key, string>) {
  const entries = Object.entries<string>(ignored).map(([key, why]) => [
    key,
    z.unknown().optional().describe(`Ignored: ${why}`),
  ]);
  return Object.fromEntries(entries) as Record<Key, z.ZodOptional<z.ZodUnknown>>;
}

/** Switching off what is not there deserves no warning. */
export function ignoredWarnings(ignored: Ignored, config: Record<string, unknown>): string[] {
  return Object.entries(ignored)
    .filter(([key]) => Boolean(config[key]))
    .map(([key, why]) => `${key} has no effect: ${why}`);
}

/** A setting of Pulp's that would leave content less protected than its user believes, were it ignored. */
export function refused(alternative: string) {
  const why = `not supported, and ignoring it would weaken security. ${alternative}`;
  return z.literal([null, '', false], why).optional().describe(why);
}

/** Takes each of `names` from an object in which it is spelt as `names` says. */
export function renamed<Source, const Names extends Record<string, keyof Source>>(source: Source, names: Names) {
  const entries = Object.entries(names).map(([name, key]) => [name, source[key as keyof Source]]);
  return Object.fromEntries(entries) as { [Name in keyof Names]: Source[Names[Name]] };
}

/** The reverse of `renamed`, without what is unset. */
export function asConfig<T extends object>(settings: T, names: Partial<Record<keyof T, string>>) {
  const entries = Object.entries(names).map(([name, key]) => [key, settings[name as keyof T]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Record<string, unknown>;
}
