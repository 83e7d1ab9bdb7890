import type { Output } from './output';
import { pauseInPipe } from './progress';
import { formatBytes } from './records';

const REDRAW_MILLISECONDS = 100;

/** Shows a transfer's bytes: in place on a terminal, and elsewhere as a line now and then. Gives how to add some. */
export function transferProgress(out: Output, totalBytes: number): (bytes: number) => void {
  const began = Date.now();
  let last = { time: out.isTerminal ? 0 : began, text: '' };
  let done = 0;
  return (bytes) => {
    done += bytes;
    const now = Date.now();
    if (now - last.time < (out.isTerminal ? REDRAW_MILLISECONDS : pauseInPipe(now - began))) return;
    const text = `${formatBytes(Math.min(done, totalBytes))} of ${formatBytes(totalBytes)}`;
    if (out.isTerminal) out.live([text]);
    else if (text !== last.text) out.line(text);
    last = { time: now, text };
  };
}
