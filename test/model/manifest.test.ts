import { crc32, gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { collect } from '../../shared/collections';
import { searchUnits } from '../../shared/model/search/search-units';
import { editManifest } from '../../shared/model/versions/edit-manifest';
import { loadUnits, readManifest, sortKey } from '../../shared/model/versions/manifest';
import { decodeBlock, deflateBlock, encodeBlock } from '../../shared/platform/store/blocks';
import { combineCrcs, gzipMember } from '../../shared/workflows/publish/gzip-member';
import { chunksOf } from '../support/repo-builder';

function memoryStore() {
  const objects = new Map();
  return {
    objects,
    put: async (key, bytes) => void objects.set(key, bytes),
    get: async (key) => objects.has(key) && { body: chunksOf(objects.get(key)) },
  };
}

// Every fifth id ends a segment, so that small manifests have many.
const unit = (number) => ({
  id: String(number).padStart(29, '0') + (number % 5 === 0 ? '000' : '001'),
  type: number % 3 === 0 ? 'erratum' : 'rpm',
  text: {},
  fields: {},
  name: `name${number % 17}`,
  files: [],
});

test('any series of edits gives the units of a plain set, cut as a fresh manifest would be', async () => {
  const numbers = fc.array(fc.nat(80), { maxLength: 40 });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(numbers, numbers), { maxLength: 5, minLength: 1 }), async (edits) => {
      const store = memoryStore();
      const model = new Set();
      let version = {};
      for (const [put, remove] of edits) {
        version = await editManifest(store, 'task', version, { put: put.map(unit), remove: remove.map(unit) });
        for (const number of remove) model.delete(number);
        for (const number of put) model.add(number);
      }
      const expected = [...model].map(unit);
      expect((await loadUnits(store, version)).map(sortKey).sort()).toEqual(expected.map(sortKey).sort());
      expect(version).toEqual(await editManifest(store, 'task', {}, { put: expected, remove: [] }));
      const ofName = await loadUnits(store, version, { names: ['name1'] });
      expect(ofName.map(sortKey).sort()).toEqual(
        expected
          .filter(({ name }) => name === 'name1')
          .map(sortKey)
          .sort(),
      );
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('a search that stops at its limit gives what the whole search has at that place', async () => {
  const store = memoryStore();
  // Within a name, versions fall as ids rise, so the first build by version lies in a later segment.
  const put = Array.from({ length: 300 }, (_, number) => ({
    ...unit(number),
    fields: { version: `${1000 - number}` },
  }));
  const holder = { store, repoId: 'one', ...(await editManifest(store, 'limits', {}, { put, remove: [] })) };
  const asked = fc.record({
    types: fc.constantFrom(['rpm'], ['erratum', 'rpm']),
    filters: fc.constantFrom({}, { version: { $regex: '[1-4]$' } }),
    skip: fc.nat(220),
    limit: fc.nat(20),
  });
  await fc.assert(
    fc.asyncProperty(asked, async ({ skip, limit, ...criteria }) => {
      const whole = await searchUnits(holder, criteria);
      expect(await searchUnits(holder, { ...criteria, skip, limit })).toEqual(whole.slice(skip, skip + limit));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('adding a unit writes one segment and shares the rest', async () => {
  const store = memoryStore();
  const before = await editManifest(
    store,
    'one',
    {},
    { put: Array.from({ length: 200 }, (_, number) => unit(number)), remove: [] },
  );
  const written = store.objects.size;
  const after = await editManifest(store, 'two', before, { put: [unit(1001)], remove: [] });
  expect((await readManifest(store, after.manifest)).segments.length).toBeGreaterThan(30);
  expect(store.objects.size - written).toBe(2);
});

test('CRCs combine, and stitched blocks unpack to their texts in a row', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.uint8Array({ maxLength: 3000 }), { minLength: 2, maxLength: 5 }), async (arrays) => {
      const texts = arrays.map((array) => Buffer.from(array));
      expect(combineCrcs(crc32(texts[0]), crc32(texts[1]), texts[1].length)).toBe(
        crc32(Buffer.concat(texts.slice(0, 2))),
      );
      async function* blocks() {
        for (const text of texts) yield decodeBlock(encodeBlock(await deflateBlock(text, 5)), 'key');
      }
      expect(gunzipSync(await collect(gzipMember('<é>', blocks(), '</é>')))).toEqual(
        Buffer.concat([Buffer.from('<é>'), ...texts, Buffer.from('</é>')]),
      );
    }),
    { seed: 2, numRuns: 50 },
  );
});

test('a block with any byte changed is refused', async () => {
  const bytes = encodeBlock(await deflateBlock(Buffer.from('<package/>'), 5));
  for (const index of bytes.keys()) {
    const changed = Buffer.from(bytes);
    changed[index] ^= 2;
    expect(() => decodeBlock(changed, 'packs/x')).toThrow('packs/x');
  }
});
