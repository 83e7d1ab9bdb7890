import { fileMeter, type Meter, metered } from '../../meter';
import type { Reporter } from '../../model/tasks/reporter';
import type { Fetcher } from '../upstream/take-turns';
import type { Download } from './batches';

/** A file that arrives in a read or two is counted only once it is done, which costs many small files nothing. */
const SMALL_FILE_BYTES = 64 << 10;

function withMeter(fetcher: Fetcher, meter: Meter): Fetcher {
  return {
    fetch: (file, consume) => fetcher.fetch(file, (body) => consume(metered(body, 0, meter))),
    fetchRange: (file, start, end, consume) =>
      fetcher.fetchRange(file, start, end, (body) => consume(metered(body, start, meter))),
    urlOf: fetcher.urlOf,
  };
}

export interface FileProgress {
  /** Gives a fetcher for this file that counts its bytes as they come. */
  watching(fetcher: Fetcher): Fetcher;
  /** Counts the file as done with, whether it was stored or failed. `storedSize` stands in if the feed gave none. */
  settle(storedSize?: number): void;
}

/** Counts a batch's files and bytes. The reporter decides how often that is written. */
export function batchProgress(report: Pick<Reporter, 'count'>): (item: Download) => FileProgress {
  const done = { rpm_done: 0, drpm_done: 0, distribution_done: 0, bytes_done: 0 };
  let unsized = 0;
  const addSized = (bytes: number): void => {
    done.bytes_done += bytes;
    report.count({ bytes_done: done.bytes_done });
  };
  // The total lacks these, so they count apart.
  const addUnsized = (bytes: number): void => {
    unsized += bytes;
    report.count({ unsized_bytes_done: unsized });
  };
  return ({ kind, size }) => {
    const meter = size === undefined ? fileMeter(Number.POSITIVE_INFINITY, addUnsized) : fileMeter(size, addSized);
    return {
      watching: (fetcher) => (size !== undefined && size <= SMALL_FILE_BYTES ? fetcher : withMeter(fetcher, meter)),
      settle(storedSize = 0) {
        meter(size ?? storedSize);
        if (kind !== 'metafile') done[`${kind}_done`]++;
        report.count(done);
      },
    };
  };
}
