import { CommanderError, Option } from 'commander';
import { PithApiError } from '../../client';
import { version } from '../../package.json';
import { PERMANENT_ERROR } from '../../shared/constants';
import { Client } from '../connection/client';
import type { GlobalOptions } from '../connection/target';
import { ApiError, CliError, EXIT } from '../errors';
import { Output } from '../output/output';
import { printable } from '../output/printable';
import type { CommandSpec } from './command';
import { flagOf, type OptionSpec } from './options';
import { PulpCommand } from './pulp-command';

export interface Program {
  name: string;
  commands: readonly CommandSpec[];
  /** The summary of each path that only groups commands. */
  sections: Record<string, string>;
}

const JSON_HELP = 'print the result as JSON';

const ROOT_HELP = `
The server and token come from PITH_URL and PITH_TOKEN, else from "login" and
~/.config/pith/config.json, else from Pulp's admin.conf. Every command has its own --help.`;

function rootCommand(name: string): PulpCommand {
  return new PulpCommand(name)
    .description('Mirror, curate, export and serve RPM repositories')
    .enablePositionalOptions()
    .exitOverride()
    .helpCommand(false)
    .configureOutput({ outputError: (message, write) => write(printable(message)) })
    .showHelpAfterError('Add --help to see how the command is used.')
    .version(version, '--version', 'print the version')
    .option('-u, --username <name>', 'accepted for Pulp scripts; the token says who you are')
    .option('-p, --password <token>', 'the API token')
    .option('--config <file>', "a settings file in the format of Pulp's admin.conf")
    .option('--json', JSON_HELP)
    .option('-v, --verbose', 'log each request to standard error')
    .option('--map', 'list every command')
    .addHelpText('after', ROOT_HELP);
}

function optionFor(key: string, spec: OptionSpec<unknown>): Option {
  const { placeholder, bare, short } = spec;
  const value = placeholder === undefined ? '' : bare === undefined ? ` <${placeholder}>` : ` [${placeholder}]`;
  const option = new Option(`${short ? `-${short}, ` : ''}${flagOf(key)}${value}`, spec.help);
  if (spec.required) option.description += ' (required)';
  return option.hideHelp(spec.hidden ?? false).makeOptionMandatory(spec.required ?? false);
}

function placeFor(root: PulpCommand, path: string, sections: Program['sections']): PulpCommand {
  const words = path.split(' ');
  return words.reduce<PulpCommand>((parent, word, index) => {
    const existing = parent.commands.find((child) => child.name() === word) as PulpCommand | undefined;
    return existing ?? parent.command(word).description(sections[words.slice(0, index + 1).join(' ')] ?? '');
  }, root);
}

/** Never repeats a value, which may be a secret. */
function warnIfRepeated(command: PulpCommand, option: Option, out: Output): void {
  let count = 0;
  command.on(`option:${option.name()}`, () => {
    if (++count === 2) out.warn(`${option.long} is given more than once, and only the last counts`);
  });
}

function define(leaf: PulpCommand, root: PulpCommand, spec: CommandSpec, { name }: Program, out: Output): void {
  const given = new Map<string, string[]>();
  for (const [key, optionSpec] of Object.entries(spec.options)) {
    const option = optionFor(key, optionSpec);
    if (optionSpec.late) leaf.lateOptions.add(option);
    if (optionSpec.placeholder !== undefined && !optionSpec.gathers) warnIfRepeated(leaf, option, out);
    leaf.addOption(option).on(`option:${option.name()}`, (value?: string | null) => {
      given.set(key, [...(given.get(key) ?? []), value ?? optionSpec.bare ?? '']);
    });
  }
  leaf.option('--json', JSON_HELP);
  if (spec.operands) leaf.argument(spec.operands);
  if (spec.passThrough) leaf.allowUnknownOption().keepsUnknownFlags = true;
  const examples = spec.examples.map((example) => `  ${name} ${spec.path} ${example}`.trimEnd());
  leaf.addHelpText('after', `${spec.notes ? `\n${spec.notes}\n` : ''}\nExamples:\n${examples.join('\n')}`);
  leaf.action(async () => {
    out.json = Boolean(leaf.opts().json || root.opts().json);
    const entries = Object.entries(spec.options).map(([key, { read }]) => [
      key,
      read(given.get(key) ?? [], flagOf(key)),
    ]);
    const globals = root.opts<GlobalOptions>();
    const client = Client.configured(globals, (message) => out.error(message));
    const options = Object.fromEntries(entries);
    try {
      out.result(await spec.run({ options, operands: leaf.args, globals, client, out, root }));
    } catch (error) {
      if (error instanceof ApiError)
        error.advice = await (await import('./suggest-name')).suggestName(client, error.message, spec.path);
      throw error;
    }
  });
}

function report(error: unknown, out: Output, verbose: boolean): number {
  // commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage;
  const { name, message, stack } = error instanceof Error ? error : new Error(String(error));
  const known = error instanceof CliError ? error : undefined;
  out.error((verbose && !known && stack) || message);
  if (known?.advice) out.error(known.advice);
  out.result(known?.data ?? { error: message });
  const isBadValue = name === PERMANENT_ERROR || (error instanceof PithApiError && [400, 413].includes(error.status));
  return known?.exitCode ?? (isBadValue ? EXIT.data : EXIT.software);
}

/** Gives the exit code. */
export async function runProgram(program: Program, args: string[]): Promise<number> {
  const out = new Output();
  const root = rootCommand(program.name);
  for (const option of root.options) if (option.required) warnIfRepeated(root, option, out);
  for (const spec of program.commands) {
    const leaf = placeFor(root, spec.path, program.sections).description(spec.summary);
    leaf.defineLater(() => define(leaf, root, spec, program, out));
  }
  root.on('option:map', () => {
    const width = Math.max(...program.commands.map(({ path }) => path.length));
    for (const { path, summary } of program.commands) out.line(`${path.padEnd(width)}  ${summary}`);
    throw new CommanderError(0, 'map', '');
  });
  try {
    await root.parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    return report(error, out, Boolean(root.opts().verbose));
  }
}
