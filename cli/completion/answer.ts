import { Client } from '../connection/client';
import { knownNames } from '../connection/known-names';
import type { PulpCommand } from '../framework/pulp-command';
import { offerFor } from './offer';
import { wordsOf } from './words';

/** The shell puts a completion on the command line as it is, so none may hold a character that it would act on. */
const HARMLESS = /^[\w.-]+$/;

/**
 * What the scripts read: `files:` or `words:` with the text to replace, then a line for each word, with any help after
 * a colon, and then an empty line.
 */
export async function answerFor(root: PulpCommand, line: string): Promise<string> {
  const { typed, words = [], named, files, globals = {} } = offerFor(root, wordsOf(line).slice(1));
  const names = named ? await knownNames(Client.configured(globals), named) : [];
  const lines = [
    ...words.map(({ word, help }) => (help ? `${word}:${help.replace(/\s+/g, ' ')}` : word)),
    ...names.filter((name) => HARMLESS.test(name)),
  ];
  return [`${files ? 'files' : 'words'}:${typed.replaceAll('\n', ' ')}`, ...lines, ''].join('\n');
}
