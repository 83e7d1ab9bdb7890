import { CliError } from '../errors';

/** A command's options are an object of these. The key `repoId` is the flag `--repo-id`. */
export interface OptionSpec<Value> {
  help: string;
  /** How the help names the flag's value. Absent for a flag that takes none. */
  placeholder?: string;
  /** What the flag means with no value after it. */
  bare?: string;
  short?: string;
  required?: boolean;
  hidden?: boolean;
  /** Newer than the command's other flags, so an abbreviation that fits one of those still means that one. */
  late?: boolean;
  /** Every occurrence counts, and not only the last. */
  gathers?: boolean;
  /** `given` has each occurrence's value, and is empty if the flag is absent. */
  read(given: string[], flag: string): Value;
}

export type OptionSpecs = Record<string, OptionSpec<unknown>>;
export type OptionValues<Specs> = { [Key in keyof Specs]: Specs[Key] extends OptionSpec<infer Value> ? Value : never };

export const flagOf = (key: string): string => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Of several occurrences the last counts. `parse` throws a `CliError` for a bad value. */
export function value<T>(
  placeholder: string,
  help: string,
  parse: (given: string, flag: string) => T,
): OptionSpec<T | undefined> {
  return { help, placeholder, read: (given, flag) => (given.length > 0 ? parse(given.at(-1) ?? '', flag) : undefined) };
}

export const text = (placeholder: string, help: string) => value(placeholder, help, (given) => given);

/** Takes no value. */
export const toggle = (help: string): OptionSpec<boolean> => ({ help, read: (given) => given.length > 0 });

/** Takes true or false, as Pulp's settings do. Alone it means true. */
export function bool(help: string): OptionSpec<boolean | undefined> {
  const spec = value('true|false', help, (given, flag) => {
    if (/^(true|yes|on|1)$/i.test(given)) return true;
    if (/^(false|no|off|0)$/i.test(given)) return false;
    throw new CliError(`${flag} must be true or false, not "${given}"`);
  });
  return { ...spec, bare: 'true' };
}

export function integer(help: string, min = 0, max = Number.MAX_SAFE_INTEGER) {
  return value('n', help, (given, flag) => {
    const number = /^-?\d+$/.test(given.trim()) ? Number(given) : Number.NaN;
    if (number >= min && number <= max) return number;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new CliError(`${flag} must be a whole number ${range}, not "${given}"`);
  });
}

export function choice<const Choice extends string>(choices: readonly Choice[], help: string) {
  return value(choices.join('|'), help, (given, flag) => {
    const chosen = choices.find((one) => one.replaceAll('-', '_') === given.toLowerCase().replaceAll('-', '_'));
    if (chosen === undefined) throw new CliError(`${flag} must be one of ${choices.join(', ')}, not "${given}"`);
    return chosen;
  });
}

/** Gathers every occurrence. */
export function repeated<T>(spec: OptionSpec<T | undefined>): OptionSpec<T[]> {
  const read = (given: string[], flag: string) => given.map((one) => spec.read([one], flag) as T);
  return { ...spec, help: `${spec.help}; repeatable`, gathers: true, read };
}

/** Values with commas between them, in one occurrence or several. */
export function list(placeholder: string, help: string): OptionSpec<string[] | undefined> {
  const split = (given: string) => given.split(',').map((item) => item.trim());
  return {
    help,
    placeholder: `${placeholder},...`,
    gathers: true,
    read: (given) => (given.length > 0 ? given.flatMap(split).filter(Boolean) : undefined),
  };
}

/** `key=value`, split at the first `=`, any number of times. */
export function pairs(placeholder: string, help: string): OptionSpec<[string, string][]> {
  return repeated(
    value(placeholder, help, (given, flag): [string, string] => {
      const at = given.indexOf('=');
      if (at < 1) throw new CliError(`${flag} must look like ${placeholder}, not "${given}"`);
      return [given.slice(0, at), given.slice(at + 1)];
    }),
  );
}

export const required = <T>(spec: OptionSpec<T | undefined>): OptionSpec<T> =>
  ({ ...spec, required: true }) as OptionSpec<T>;

export const short = <T>(letter: string, spec: OptionSpec<T>): OptionSpec<T> => ({ ...spec, short: letter });

export const hidden = <T>(spec: OptionSpec<T>): OptionSpec<T> => ({ ...spec, hidden: true });

export const late = <T>(spec: OptionSpec<T>): OptionSpec<T> => ({ ...spec, late: true });

/** An empty value gives null, which unsets a setting. */
export function unsettable<T>(spec: OptionSpec<T>): OptionSpec<T | null> {
  return { ...spec, read: (given, flag) => (given.at(-1) === '' ? null : spec.read(given, flag)) };
}

/** The id of something that the API has a path for. */
export function id(help: string): OptionSpec<string | undefined> {
  return value('id', help, (given, flag) => {
    if (/^[\w.-]+$/.test(given) && !/^\.{1,2}$/.test(given)) return given;
    throw new CliError(`${flag} may hold only letters, digits, ".", "_" and "-", not "${given}"`);
  });
}

export const repoId = required(id("the repository's id"));

export const bg = toggle('start the task and do not wait for it');

export const table = late(toggle('print a table, with one row for each'));
