import { PithError } from '../../errors';
import { globMatcher } from './package-pattern';

/** The time that a match may take grows with the power of this. */
const MAX_STARS = 5;

/** A glob that ignores letter case. */
export interface NameGlob {
  matches(name: string): boolean;
  /** Whether a match can lie between two texts, in the order of their code units. */
  canMatchBetween(first: string, last: string): boolean;
}

export const isGlob = (text: string): boolean => /[*?[]/.test(text);

/** A name is no path, so `*` has to match its slashes too. */
const folded = (text: string): string => text.toLowerCase().replaceAll('/', '\u2215');

export function parseNameGlob(text: string): NameGlob {
  const glob = folded(text).replace(/\*+/g, '*').replaceAll('[!', '[^');
  if (glob.split('*').length - 1 > MAX_STARS) throw new PithError(`A glob may have at most ${MAX_STARS} stars`);
  const matches = globMatcher(glob);
  const [beginning = ''] = /^[\w:.+-]*/.exec(glob) ?? [];
  return {
    matches: (name) => matches(folded(name)),
    canMatchBetween(first, last) {
      // Only the spellings that follow `first` or `last` letter by letter can fail later, so this hardly branches.
      const canGoOn = (spelt: string): boolean => {
        if (spelt < first.slice(0, spelt.length) || spelt > last) return false;
        const next = beginning[spelt.length];
        return next === undefined || [...new Set([next, next.toUpperCase()])].some((one) => canGoOn(spelt + one));
      };
      return canGoOn('');
    },
  };
}
