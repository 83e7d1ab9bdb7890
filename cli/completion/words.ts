/**
 * Splits a command line that ends at the cursor, with a shell's quotes. The last word is the one being typed: it may be
 * empty, or have a quote that is still open. Nothing is expanded.
 */
export function wordsOf(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  const parts = /(?<blank>\s+|\\\n)|'(?<single>[^']*)'?|"(?<double>(?:\\.|[^"\\])*)"?|\\?(?<plain>.)/gs;
  for (const { groups = {} } of line.matchAll(parts)) {
    const text = groups.single ?? groups.double?.replace(/\\(["\\$`])/g, '$1') ?? groups.plain;
    if (text === undefined && word !== undefined) words.push(word);
    word = text === undefined ? undefined : (word ?? '') + text;
  }
  return [...words, word ?? ''];
}
