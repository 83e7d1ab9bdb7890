import { XzReadableStream } from 'xz-decompress';

/** The decoder gives a few kilobytes at a time, and each chunk costs its readers a turn of the event loop. */
const GATHERED_BYTES = 1 << 19;

/** Reads the first stream of a file, which is all that createrepo writes. */
export async function* decodeXz(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const iterator = chunks[Symbol.asyncIterator]();
  const source = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  const gathered: Uint8Array[] = [];
  let bytes = 0;
  try {
    for await (const chunk of new XzReadableStream(source)) {
      gathered.push(Buffer.from(chunk));
      bytes += chunk.length;
      if (bytes < GATHERED_BYTES) continue;
      bytes = 0;
      yield Buffer.concat(gathered.splice(0));
    }
    yield Buffer.concat(gathered);
  } finally {
    await iterator.return?.();
  }
}
