type FlagValue = string | number | boolean | undefined | readonly string[];

/** For a POSIX shell. Ids, messages and file names come from other people, so nothing in them may be expanded. */
const quoted = (word: string): string =>
  /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

function flagWords(key: string, value: FlagValue): string[] {
  const flag = `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  if (value === undefined || value === false) return [];
  if (value === true) return [flag];
  return [value]
    .flat()
    .map(String)
    .map((text) => `${flag}${text.startsWith('-') ? '=' : ' '}${quoted(text)}`);
}

/** The key `repoId` is the flag `--repo-id`. A list repeats its flag, and `true` gives it without a value. */
export function command(path: string, flags: Record<string, FlagValue> = {}, operand?: string): string {
  const operands = operand === undefined ? [] : [...(operand.startsWith('-') ? ['--'] : []), quoted(operand)];
  return ['pith', path, ...Object.entries(flags).flatMap(([key, value]) => flagWords(key, value)), ...operands].join(
    ' ',
  );
}
