import { distance } from 'fastest-levenshtein';

/** Spellings that differ only in letter case and separators, such as `min_age` and `MinAge`, give the same. */
export const plainSpelling = (word: string): string => word.toLowerCase().replace(/[-_ ]/g, '');

/** The known word that a mistyped one most likely stands for, if any is near enough. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const given = plainSpelling(word.slice(0, 200));
  const gapTo = (other: string): number => {
    const isPart = given.length > 2 && (other.includes(given) || given.includes(other));
    return Math.min(distance(given, other), isPart ? 2 : Number.POSITIVE_INFINITY);
  };
  // Two swapped letters make the same gap as a word that is only a part, so the number of edits decides between them.
  const [best] = known
    .map((one) => ({ one, gap: gapTo(plainSpelling(one)), edits: distance(given, plainSpelling(one)) }))
    .sort((a, b) => a.gap - b.gap || a.edits - b.edits);
  return best && best.gap <= Math.max(2, given.length / 3) ? best.one : undefined;
}

/** The end of a message about a word that is not known: the nearest right one, or else all of them. */
export function suggestion(word: string, known: readonly string[]): string {
  const near = nearest(word, known);
  return near === undefined ? `expected one of ${known.join(', ')}` : `did you mean "${near}"?`;
}
