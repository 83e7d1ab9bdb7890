import type { Client } from '../connection/client';
import type { GlobalOptions } from '../connection/target';
import type { Output } from '../output/output';
import type { OptionSpecs, OptionValues } from './options';
import type { PulpCommand } from './pulp-command';

export interface Session {
  /** Connects at its first request. */
  client: Client;
  out: Output;
}

export interface Invocation<Specs = OptionSpecs> extends Session {
  options: OptionValues<Specs>;
  operands: string[];
  /** The flags before the command. */
  globals: GlobalOptions;
  /** The program, with all its commands. */
  root: PulpCommand;
}

export interface CommandSpec<Specs = OptionSpecs> {
  /** The words after the program's name, such as `rpm repo sync run`. */
  path: string;
  summary: string;
  /** More text for the help. */
  notes?: string;
  options: Specs;
  /** In commander's notation, such as `<name>`. */
  operands?: string;
  /** Flags that the command does not declare become operands, for a command that runs another program. */
  passThrough?: boolean;
  /** For the help: each is the flags and operands of one example, which is shown after the command's name. */
  examples: string[];
  /** Writes for people through `out`, and returns what `--json` prints instead. */
  run(invocation: Invocation<Specs>): Promise<unknown>;
}

/** Types `run` by the command's options. */
export function command<Specs extends OptionSpecs>(spec: CommandSpec<Specs>): CommandSpec {
  return spec as CommandSpec;
}
