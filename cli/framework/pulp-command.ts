import { Command, type ErrorOptions, type Option, type ParseOptionsResult } from 'commander';
import { EXIT } from '../errors';
import { suggestCommand } from './suggest-command';

/** Reads long flags as Pulp does: any unique prefix will do, and `_` stands for `-`. */
export class PulpCommand extends Command {
  /** Leaves unknown flags exactly as they were given. */
  keepsUnknownFlags = false;
  /** An abbreviation means one of these only if it fits no other flag. */
  readonly lateOptions = new Set<Option>();
  private define?: () => void;

  override createCommand(name?: string): PulpCommand {
    return new PulpCommand(name);
  }

  /** Defining every command's flags would be a quarter of the program's start, so each waits until it is looked at. */
  defineLater(define: () => void): void {
    this.define = define;
  }

  get children(): readonly PulpCommand[] {
    const children = this.commands as PulpCommand[];
    for (const child of children) {
      child.define?.();
      child.define = undefined;
    }
    return children;
  }

  /** The words that lead here, from the program's name on. */
  get path(): string[] {
    return [...(this.parent instanceof PulpCommand ? this.parent.path : []), this.name()];
  }

  override error(message: string, details?: ErrorOptions): never {
    const isMisplaced = details?.code === 'commander.unknownOption' && this.parent && this.commands.length > 0;
    const advice = isMisplaced && suggestCommand(this, this.args);
    return super.error(advice ? `${message}\n${advice}` : message, details);
  }

  override parseOptions(args: string[]): ParseOptionsResult {
    // This also defines the children, before one of them is run or listed in the help.
    const isSection = this.children.length > 0;
    const spelt = [...args];
    for (let index = 0; index < spelt.length; index++) {
      const arg = spelt[index] ?? '';
      // What follows a subcommand's name is for it to read.
      if (arg === '--' || (isSection && !arg.startsWith('-'))) break;
      const [, name, attached = ''] = /^(--[^=]+)(=.*)?$/s.exec(arg) ?? [];
      const option = this.findOption(name ?? arg);
      if (option?.required && !attached) index++;
      if (!name || (!option && this.keepsUnknownFlags)) continue;
      // An unknown flag loses its value, which may be a password, before an error quotes it.
      spelt[option?.required && !attached ? index - 1 : index] = option ? option.long + attached : name;
    }
    return super.parseOptions(spelt);
  }

  /** What a short flag, a long one or an abbreviation may stand for. */
  optionsFitting(given: string): Option[] {
    if (!given.startsWith('--')) return this.options.filter(({ short }) => short === given);
    const name = given.replaceAll('_', '-');
    const exact = this.options.find(({ long }) => long === name);
    const fitting = exact ? [exact] : this.options.filter(({ long }) => long?.startsWith(name));
    const older = fitting.filter((option) => !this.lateOptions.has(option));
    const matches = older.length > 0 ? older : fitting;
    // `--proxy-pa` means `--proxy-pass`, as in Pulp, though `--proxy-pass-file` begins that way too.
    const stem = matches.find(({ long }) => matches.every((other) => [long, `${long}-file`].includes(other.long)));
    return stem ? [stem] : matches;
  }

  private findOption(given: string): Option | undefined {
    const matches = this.optionsFitting(given);
    if (matches.length > 1) {
      const names = matches.map(({ long }) => long).join(', ');
      this.error(`error: option '${given}' is ambiguous: it could be ${names}`, { exitCode: EXIT.usage });
    }
    return matches[0];
  }
}
