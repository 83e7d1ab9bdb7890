import type { Option } from 'commander';
import type { Named } from '../connection/known-names';
import type { GlobalOptions } from '../connection/target';
import type { PulpCommand } from '../framework/pulp-command';

/** What may stand at the cursor. */
export interface Offer {
  /** The end of the current word, which a completion replaces: what follows `--flag=`, or a list's last comma. */
  typed: string;
  words?: { word: string; help?: string }[];
  /** The server has the words. */
  named?: Named;
  files?: boolean;
}

interface Place {
  command: PulpCommand;
  /** The flag whose value comes next. */
  pending?: Option;
  /** By long flag, the values given to the command. */
  given: Map<string, string>;
  globals: GlobalOptions;
}

const REPOSITORY_FLAG = /^--((.+-)?repo-id|with|solve-from)$/;
/** Their paths are not on this machine. */
const OTHER_PATHS = ['--relative-url', '--subdir'];

function optionOf(command: PulpCommand, flag: string): Option | undefined {
  const fitting = command.optionsFitting(flag);
  return fitting.length === 1 ? fitting[0] : undefined;
}

/** Follows the words before the cursor. Undefined if they name no command. */
function placeAfter(root: PulpCommand, words: readonly string[]): Place | undefined {
  const place: Place = { command: root, given: new Map(), globals: {} };
  const take = ({ long = '' }: Option, value: string): void => {
    // The shell has not yet expanded the line.
    if (/[$`]/.test(value)) return;
    if (place.command !== root) place.given.set(long, value);
    else if (long === '--password') place.globals.password = value;
    else if (long === '--config') place.globals.config = value;
  };
  for (const word of words) {
    const { command, pending } = place;
    place.pending = undefined;
    if (pending && (pending.required || !word.startsWith('-'))) take(pending, word);
    else if (word.startsWith('-')) {
      const [flag = '', value] = word.split(/=(.*)/s);
      const option = optionOf(command, flag);
      if (option && value !== undefined) take(option, value);
      else if (option?.required || option?.optional) place.pending = option;
    } else if (command.commands.length > 0) {
      const child = command.children.find((one) => one.name() === word);
      if (!child) return undefined;
      place.command = child;
    }
  }
  return place;
}

function namedBy(flag: string, { command, given }: Place): Named | undefined {
  const path = command.path.slice(1).join(' ');
  if (REPOSITORY_FLAG.test(flag)) return path === 'rpm repo create' ? undefined : { kind: 'repository' };
  // An upload's --group-id is that of a package group.
  if (flag === '--group-id') return /^(repo group create|rpm repo uploads)/.test(path) ? undefined : { kind: 'group' };
  const owner = given.get('--group-id');
  if (owner && /^--(channel|from-channel|after)$/.test(flag)) return { kind: 'channel', owner };
  const isRelease = flag === '--name' ? /release (?!create)/.test(path) : /^--(release|since|from|to)$/.test(flag);
  return owner && isRelease ? { kind: 'release', owner } : undefined;
}

function offerValue({ flags, long = '' }: Option, typed: string, place: Place): Offer {
  const [, placeholder = '', isList] = /[<[](.+?)(,\.\.\.)?[>\]]$/.exec(flags) ?? [];
  if (placeholder.includes('|')) return { typed, words: placeholder.split('|').map((word) => ({ word })) };
  if (['path', 'file'].includes(placeholder)) return { typed, files: !OTHER_PATHS.includes(long) };
  if (placeholder !== 'id') return { typed };
  return { typed: isList ? typed.slice(typed.lastIndexOf(',') + 1) : typed, named: namedBy(long, place) };
}

function offerAt(place: Place, typed: string): Offer {
  const { command, pending } = place;
  const isFlag = typed.startsWith('-');
  if (pending && (pending.required || !isFlag)) return offerValue(pending, typed, place);
  const [flag = '', value] = typed.split(/=(.*)/s);
  if (isFlag && value !== undefined) {
    const option = optionOf(command, flag);
    return option ? offerValue(option, value, place) : { typed };
  }
  if (!isFlag && command.children.length > 0)
    return { typed, words: command.children.map((child) => ({ word: child.name(), help: child.description() })) };
  const [operand] = command.registeredArguments;
  if (!isFlag && operand) return { typed, files: operand.variadic };
  const options = command.createHelp().visibleOptions(command);
  return { typed, words: options.map(({ long = '', description }) => ({ word: long, help: description })) };
}

/** `words` follow the program's name, and the last is being typed. `globals` are the flags among them that find the server. */
export function offerFor(root: PulpCommand, words: readonly string[]): Offer & { globals?: GlobalOptions } {
  const place = placeAfter(root, words.slice(0, -1));
  const typed = words.at(-1) ?? '';
  return place ? { ...offerAt(place, typed), globals: place.globals } : { typed };
}
