import type { Client } from '../connection/client';
import type { Output } from '../output/output';
import type { OptionSpecs, OptionValues } from './options';

export interface Session {
  /** Connects at its first request. */
  client: Client;
  out: Output;
}

export interface Invocation<Specs = OptionSpecs> extends Session {
  options: OptionValues<Specs>;
  operands: string[];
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
  /** Hands unknown flags on as operands. */
  passThrough?: boolean;
  /** What follows the path in each. */
  examples: string[];
  /** Writes for people through `out`, and returns what `--json` prints instead. */
  run(invocation: Invocation<Specs>): Promise<unknown>;
}

/** Types `run` by the command's options. */
export function command<Specs extends OptionSpecs>(spec: CommandSpec<Specs>): CommandSpec {
  return spec as CommandSpec;
}
