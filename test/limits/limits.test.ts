import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { erratumXml, named, updateinfoXml, useServer } from '../support/mirrors';
import { buildRpm } from '../support/rpm-builder';
import { scratchDir } from '../support/tools';

// A worker that kept such input in memory would die, and the message would be another.
const site = useServer({ env: { NODE_OPTIONS: '--max-old-space-size=384' } });

const repeated = (text, megabytes) => Buffer.concat(Array(megabytes).fill(gzipSync(Buffer.alloc(1 << 20, text))));
const primaryOf = (opening, packed) => ({
  compression: 'none',
  edit: { primary: () => Buffer.concat([gzipSync(opening), packed]) },
});
const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth);
const tinyPackage = `<package><name>a</name><arch>x</arch><version ver="1"/><checksum type="md5">${'0'.repeat(32)}</checksum><location href="a"/><size/><time/><format></format></package>`;

test.each([
  ['a compression bomb', () => primaryOf('<metadata>', repeated(' ', 20_000)), /unpacks to over 200 times/],
  ['an endless entry', () => primaryOf('<metadata><package>', repeated('x', 200)), /entry is larger than 64 MB/],
  [
    'too many packages',
    () => primaryOf('<metadata>', gzipSync(tinyPackage.repeat(300_001))),
    /more than 300000 packages/,
  ],
  [
    'entity definitions',
    () => ({ edit: { primary: (xml) => xml.replace('<metadata', '<!DOCTYPE m [<!ENTITY a "aa">]><metadata') } }),
    /defines entities/,
  ],
  [
    'entity definitions in repomd.xml',
    () => ({ edit: { repomd: (xml) => xml.replace('<repomd', '<!DOCTYPE repomd [<!ENTITY a "aa">]><repomd') } }),
    /defines entities/,
  ],
  [
    'a deep package',
    () => ({
      packages: named('deep'),
      edit: { other: (xml) => xml.replace('</package>', `${nested(100_000)}</package>`) },
    }),
    /nested more than 64 deep/,
  ],
  [
    'a deep erratum',
    () => ({ updateinfo: updateinfoXml(erratumXml('E').replace('<title>', `${nested(100_000)}<title>`)) }),
    /nested more than 64 deep/,
  ],
  [
    'an endless module document',
    () => ({ modules: `---\n${'# filler\n'.repeat(1_000_000)}` }),
    /module document is larger than 4 MB/,
  ],
])('an upstream with %s is refused', async (_, content, message) => {
  expect(await (await site.mirror(content())).failedSync()).toMatch(message);
});

test('a package whose header claims to be huge is refused', async () => {
  const [bytes, file] = [buildRpm({ name: 'liar' }), join(scratchDir(), 'liar.rpm')];
  bytes.writeUInt32BE(0x7000_0000, bytes.indexOf(Buffer.from('8eade801', 'hex'), 100) + 12);
  writeFileSync(file, bytes);
  expect((await (await site.repo()).run('uploads rpm', '-f', file)).stderr).toMatch(/liar\.rpm.*header/);
});

test.each([
  ['a large request', () => ({ id: 'x'.repeat(4_200_000) }), /at most 4194304 bytes/],
  [
    'a deep filter',
    () =>
      Array(500)
        .fill()
        .reduce((inner) => ({ $and: [inner] }), {}),
    /nested at most 20 deep/,
  ],
  ['a wide filter', () => ({ $or: Array(2000).fill({ id: 'a' }) }), /at most 1000 terms/],
  ['a long pattern', () => ({ id: { $regex: 'a'.repeat(3000) } }), /at most 2000 characters/],
])('%s is refused', async (_, filters, message) => {
  const { status, body } = await site.server.api('POST', 'repositories/search/', { criteria: { filters: filters() } });
  expect([status, body.error_message]).toEqual([413, expect.stringMatching(message)]);
});

test('a pattern that would backtrack for ever is answered', async () => {
  await site.repo('--description', `${'a'.repeat(5000)}!`);
  expect(await site.server.json(['rpm', 'repo', 'search', '--match', 'description=^(a+)+$'])).toEqual([]);
});
