import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { sha256 } from '../support/mirrors';
import { emptyFolder } from './stage';

async function hashOf(path) {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path, { highWaterMark: 1 << 22 })) hash.update(chunk);
  return hash.digest('hex');
}

const repeat = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');

/** A repository of a given shape, whose packages are only bytes. `bytes` makes each a sparse file of that size. */
export async function syntheticRepo({ packages, filesEach = 20, bytes = 0 }) {
  const folder = emptyFolder('synthetic');
  for (const name of ['Packages', 'repodata']) mkdirSync(join(folder, name));
  const entries = [];
  for (let index = 0; index < packages; index++) {
    const name = `synthetic-package-${index}`;
    const path = join(folder, 'Packages', `${name}.rpm`);
    writeFileSync(path, name);
    if (bytes) truncateSync(path, bytes);
    entries.push({ name, size: bytes || name.length, checksum: bytes ? await hashOf(path) : sha256(name) });
  }
  const version = '<version epoch="0" ver="1.2.3" rel="4.el9"/>';
  const opening = ({ name, checksum }) => `<package pkgid="${checksum}" name="${name}" arch="x86_64">${version}`;
  const lists = {
    primary: [
      'metadata',
      ({ name, size, checksum }) => `<package type="rpm"><name>${name}</name><arch>x86_64</arch>${version}
<checksum type="sha256" pkgid="YES">${checksum}</checksum><summary>${name}</summary><description>${`About ${name}. `.repeat(12)}</description>
<time file="1" build="1"/><size package="${size}" installed="1" archive="1"/><location href="Packages/${name}.rpm"/>
<format><rpm:requires>${repeat(30, (index) => `<rpm:entry name="libsynthetic${index}.so.6(GLIBC_2.${index})(64bit)"/>`)}</rpm:requires></format></package>\n`,
    ],
    filelists: [
      'filelists',
      (entry) =>
        `${opening(entry)}${repeat(filesEach, (index) => `<file>/opt/${entry.name}/embedded/lib/ruby/gems/3.1.0/gems/library-${index >> 5}/lib/file-${index}.rb</file>`)}</package>\n`,
    ],
    other: ['otherdata', (entry) => `${opening(entry)}<changelog author="A" date="1">- Built</changelog></package>\n`],
  };
  const records = [];
  for (const [type, [root, render]] of Object.entries(lists)) {
    const href = `repodata/${type}.xml.gz`;
    function* text() {
      yield `<${root} xmlns:rpm="http://linux.duke.edu/metadata/rpm">\n`;
      const step = filesEach > 1000 ? 1 : 500;
      for (let start = 0; start < packages; start += step)
        yield entries
          .slice(start, start + step)
          .map(render)
          .join('');
      yield `</${root}>\n`;
    }
    await pipeline(text(), createGzip({ level: 1 }), createWriteStream(join(folder, href)));
    records.push(
      `<data type="${type}"><checksum type="sha256">${await hashOf(join(folder, href))}</checksum><location href="${href}"/></data>`,
    );
  }
  writeFileSync(join(folder, 'repodata/repomd.xml'), `<repomd>${records.join('')}</repomd>`);
  return folder;
}
