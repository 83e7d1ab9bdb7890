/** Is told how far into one file its download has got. */
export type Meter = (position: number) => void;

/** Calls `add` with the bytes that are new. So a download that starts again counts nothing twice, nor past `size`. */
export function fileMeter(size: number, add: (bytes: number) => void): Meter {
  let counted = 0;
  return (position) => {
    const more = Math.min(position, size) - counted;
    if (more <= 0) return;
    counted += more;
    add(more);
  };
}

/** Passes on a body that begins at `start` in its file. */
export async function* metered<Chunk extends Uint8Array>(
  body: AsyncIterable<Chunk>,
  start: number,
  meter: Meter,
): AsyncGenerator<Chunk> {
  let position = start;
  for await (const chunk of body) {
    position += chunk.length;
    meter(position);
    yield chunk;
  }
}
