import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const LICENCE_FILE = /^(licen[cs]e|copying)\b/i;
const NOTICE_FILE = /^notice\b/i;
const RULE = '='.repeat(80);

/**
 * Some packages name their licence and ship no file of it. For these licences the terms are the same for everyone, so
 * they are cut from another package's file, without that package's copyright line.
 * @type {Record<string, RegExp>}
 */
const STANDARD_TERMS = {
  'Apache-2.0': /Apache License\s+Version 2\.0.*END OF TERMS AND CONDITIONS/s,
  ISC: /Permission to use, copy, modify.*?PERFORMANCE\s+OF\s+THIS\s+SOFTWARE\./s,
  MIT: /Permission is hereby granted.*?DEALINGS\s+IN\s+THE\s+SOFTWARE\./s,
};

/** The LGPL is a set of additions to the GPL, whose text no package of ours ships. */
const GPL_NOTE =
  'This licence incorporates the GNU General Public License, version 3: https://www.gnu.org/licenses/gpl-3.0.txt';

/** It asks for no notice, so where it stands will do. */
const UNLICENSE_NOTE = 'The Unlicense, which dedicates the work to the public domain: https://unlicense.org';

/**
 * The credit comments in bundled files, which name the code of others that a package has built in.
 * @param {string[]} paths
 */
function creditsIn(paths) {
  const comments = paths
    .filter(existsSync)
    .flatMap((path) => readFileSync(path, 'utf8').match(/\/\*![\s\S]{1,1000}?\*\//g) ?? []);
  return [...new Set(comments.filter((comment) => /licen[cs]e|copyright|\(c\)/i.test(comment)))].sort();
}

/** @param {string} folder */
function readPackage(folder) {
  /** @type {{ name: string, version: string, license?: string | { type: string }, author?: string | { name: string } }} */
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
  /** @param {RegExp} pattern */
  const textOf = (pattern) =>
    files
      .filter((file) => pattern.test(file.name))
      .map((file) => readFileSync(join(folder, file.name), 'utf8').trim())
      .join('\n\n');
  return {
    title: `${name} ${version}`,
    licence: typeof license === 'object' ? license.type : license,
    author: (typeof author === 'object' ? author.name : author) || `the authors of ${name}`,
    text: textOf(LICENCE_FILE),
    notice: textOf(NOTICE_FILE),
  };
}

/**
 * The name, version, licence and licence text of each package that a bundle has code from. Throws if one has no licence.
 * @param {string[]} inputs The paths of the bundled files.
 */
export function thirdPartyNotices(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const packages = [...folders].sort().map(readPackage);
  const entries = packages.map(({ title, licence, author, text, notice }) => {
    if (!licence) throw new Error(`${title} cannot be bundled: its package.json names no licence`);
    const standard = () =>
      packages
        .map((other) => other.licence === licence && STANDARD_TERMS[licence]?.exec(other.text)?.[0])
        .find(Boolean);
    const terms = text || standard() || (licence === 'Unlicense' && UNLICENSE_NOTE);
    if (!terms) throw new Error(`${title} cannot be bundled: the text of its licence, ${licence}, was not found`);
    const origin = text ? '' : `By ${author}. The package has no licence file; these are the standard terms.`;
    return [`${RULE}\n${title}\nLicence: ${licence}`, origin, terms, notice, licence.includes('LGPL-3') && GPL_NOTE]
      .filter(Boolean)
      .join('\n\n');
  });
  const heading = "Pith's programs hold code from these packages, each under its own licence.";
  const credits = creditsIn([...new Set(inputs)].filter((path) => path.includes('node_modules/')));
  const builtIn =
    credits.length > 0
      ? [`${RULE}\nCredits within those packages. The terms of the licences that they name are above.`, ...credits]
      : [];
  return `${[heading, ...new Set(entries.sort()), ...builtIn].join('\n\n')}\n`;
}
