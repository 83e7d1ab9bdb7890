import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Http } from '../../cli/connection/http';
import { transferProgress } from '../../cli/output/transfer-progress';
import { writeExportDirectory } from '../../cli/transfer/export-files';
import { INDEX_FILE } from '../../shared/formats/repodata/export-index';
import { scratchDir } from '../support/tools';
import { serveUpstream } from '../support/upstream';

let now = 0;
afterEach(() => jest.restoreAllMocks());

function shownOver(seconds, isTerminal) {
  const shown = [];
  jest.spyOn(Date, 'now').mockImplementation(() => now);
  const out = { isTerminal, line: (text) => shown.push(text), live: ([text]) => shown.push(text) };
  const add = transferProgress(out, seconds << 20);
  for (let second = 0; second < seconds; second++) {
    now += 1000;
    add(1 << 20);
  }
  return shown;
}

test('a terminal sees every step, and a pipe a line after five seconds and then ever fewer', () => {
  expect(shownOver(3, true)).toEqual(['1.0 MiB of 3.0 MiB', '2.0 MiB of 3.0 MiB', '3.0 MiB of 3.0 MiB']);
  expect(shownOver(4, false)).toEqual([]);
  expect(shownOver(11, false)).toEqual(['5.0 MiB of 11.0 MiB', '10.0 MiB of 11.0 MiB']);
  expect(shownOver(600, false).length).toBeLessThan(25);
});

test("an export's download shows the bytes of a file that is still arriving", async () => {
  jest.spyOn(Date, 'now').mockImplementation(() => (now += 1000));
  const image = Buffer.alloc(4096, 1);
  const describe = (path, bytes) => ({
    path,
    url: path,
    size: bytes.length,
    checksum: { type: 'sha256', value: createHash('sha256').update(bytes).digest('hex') },
  });
  const index = Buffer.from(
    JSON.stringify({ format: 1, images: [], repositories: [], files: [describe('image', image)] }),
  );
  let held;
  const store = await serveUpstream(new Map([[INDEX_FILE, index]]), {
    intercept({ url }, response) {
      if (url !== '/image') return false;
      held = response.writeHead(200, { 'content-length': image.length });
      held.write(image.subarray(0, 2048));
      return true;
    },
  });
  const client = {
    connect: async () => ({ target: store, http: new Http({ verify: true }, {}) }),
    async *items() {
      yield* [describe(INDEX_FILE, index), describe('image', image)];
    },
  };
  // The rest is sent only once the first half has been shown.
  const live = ([text]) => /^2\.\d KiB/.test(text) && !held.writableEnded && held.end(image.subarray(2048));
  const root = scratchDir();
  try {
    await writeExportDirectory({ client, out: { isTerminal: true, live } }, 'task', root, image.length + index.length);
  } finally {
    await store.close();
  }
  expect(readFileSync(join(root, 'image'))).toEqual(image);
});
