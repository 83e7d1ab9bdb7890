import { toArray } from '../../shared/collections';
import { batchProgress } from '../../shared/workflows/sync/download-progress';

const CHUNK = 100_000;
const chunks = (count) => Array.from({ length: count }, () => Buffer.alloc(CHUNK));

/** `attempts` are the lengths, in chunks, of the bodies that one request hands over, as retries do. */
function rig(item, attempts) {
  const counts = {};
  const seen = [];
  const progress = batchProgress({ count: (values) => Object.assign(counts, values) })({ kind: 'rpm', ...item });
  const deliver = async (consume) => {
    for (const count of attempts) {
      await consume(chunks(count));
      seen.push(counts.bytes_done / CHUNK);
    }
  };
  const fetcher = progress.watching({
    fetch: (_file, consume) => deliver(consume),
    fetchRange: (_file, _start, _end, consume) => deliver(consume),
  });
  return { counts, seen, progress, fetcher };
}

test('a download that starts again counts no byte twice, and none past its size', async () => {
  const { counts, seen, progress, fetcher } = rig({ size: 5 * CHUNK }, [3, 2, 4, 9]);
  await fetcher.fetch({}, toArray);
  progress.settle();
  expect(seen).toEqual([3, 3, 4, 5]);
  expect(counts).toMatchObject({ bytes_done: 5 * CHUNK, rpm_done: 1 });
});

test('a piece counts from its place in the file', async () => {
  const { seen, fetcher } = rig({ size: 9 * CHUNK }, [1, 2]);
  await fetcher.fetchRange({}, 4 * CHUNK, 6 * CHUNK, toArray);
  expect(seen).toEqual([5, 6]);
});

test('a file that the total lacks counts apart', async () => {
  const { counts, progress, fetcher } = rig({ kind: 'distribution' }, [2]);
  await fetcher.fetch({}, toArray);
  progress.settle();
  expect(counts).toMatchObject({ bytes_done: 0, unsized_bytes_done: 2 * CHUNK, distribution_done: 1 });
});
