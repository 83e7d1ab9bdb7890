import type { PulpCommand } from './pulp-command';

const leavesOf = (command: PulpCommand): PulpCommand[] =>
  command.children.length > 0 ? command.children.flatMap(leavesOf) : [command];

const MOST_SPELT_OUT = 3;

/** For a section that was given a command's flags: the commands in it that take them. It repeats no value. */
export function suggestCommand(section: PulpCommand, args: readonly string[]): string | undefined {
  const flags = args.filter((arg) => /^--?[a-z]/i.test(arg)).map((arg) => arg.replace(/=.*/s, ''));
  const within = (leaf: PulpCommand): string[] => leaf.path.slice(section.path.length);
  const fitting = leavesOf(section)
    .filter((leaf) => flags.every((flag) => leaf.optionsFitting(flag).length > 0))
    .map(within);
  const depth = Math.min(...fitting.map((words) => words.length));
  const nearest = fitting.filter((words) => words.length === depth).map((words) => words.join(' '));
  // The flags may only have come too early.
  const named = fitting.find((words) => words.every((word) => args.includes(word)))?.join(' ');
  const meant = named ? [named] : nearest.includes('run') ? ['run'] : nearest;
  const start = section.path.join(' ');
  if (meant.length > MOST_SPELT_OUT) return `Put one of these after "${start}": ${meant.join(', ')}`;
  return meant.length > 0 ? `Did you mean ${meant.map((end) => `"${start} ${end}"`).join(' or ')}?` : undefined;
}
