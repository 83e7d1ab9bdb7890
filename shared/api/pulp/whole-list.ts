import { collect } from '../../collections';
import { LimitExceeded } from '../../errors';
import { type Block, deflateBlock } from '../../platform/store/blocks';
import { gzipMember } from '../../workflows/publish/gzip-member';
import type { Page } from '../paging';

/** Lambda's reply holds 6 MB, and compressed bytes travel in it as Base64. */
const MAX_GZIPPED_BYTES = 4_400_000;
/** Of the API's 29 seconds. No further page is begun after this. */
const GATHER_MILLISECONDS = 20_000;

export const acceptsGzip = (acceptEncoding = ''): boolean =>
  /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(acceptEncoding);

const tooLong = (): LimitExceeded =>
  new LimitExceeded(
    'The result does not fit in one reply. Name fewer "fields", or ask for it in parts with a smaller "limit" and "skip". A client that follows Link headers gets pages with a Bearer token',
  );

/** Joins all pages into one gzipped JSON array. Pulp's clients know of no pages, and take a short list for a whole one. */
export async function joinPages(
  first: Page,
  pageAt: (cursor: string) => Promise<Page>,
  startedAt: number,
): Promise<Buffer> {
  async function* blocks(): AsyncGenerator<Block> {
    let bytes = 0;
    for (let page = first; ; page = await pageAt(page.next)) {
      const items = page.json.slice(1, -1);
      if (items) {
        const block = await deflateBlock(Buffer.from(bytes > 0 ? `,${items}` : items), 3);
        bytes += block.deflated.length;
        if (bytes > MAX_GZIPPED_BYTES) throw tooLong();
        yield block;
      }
      if (page.next === undefined) return;
      if (Date.now() - startedAt > GATHER_MILLISECONDS) throw tooLong();
    }
  }
  return collect(gzipMember('[', blocks(), ']'));
}
