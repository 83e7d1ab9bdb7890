import type { TaskView } from '../../shared/api/pulp/shapes';
import { formatBytes } from '../output/records';

/** What tasks count, as `<name>_done` and `<name>_total`. */
const COUNTED = { rpm: 'packages', drpm: 'delta RPMs', files: 'files', images: 'images' };

/** In these the counts are those of a phase that is over. */
const CLOSING_PHASES = ['commit', 'render', 'publish'];

/** How far a task has come, such as `content 25%, 3/12 packages, 1.0 MiB of 4.0 MiB`. Undefined unless it runs. */
export function progressOf({
  state,
  progress_report: report,
}: Pick<TaskView, 'state' | 'progress_report'>): string | undefined {
  if (state !== 'running') return undefined;
  const { phase = 'starting', counts } = report;
  if (CLOSING_PHASES.includes(phase)) return phase;
  const measure = (name: string, text: (done: number, total: number) => string) => {
    const [done = 0, total = 0] = [counts[`${name}_done`], counts[`${name}_total`]];
    return total > 0 ? [{ percent: Math.min(100, Math.floor((100 * done) / total)), text: text(done, total) }] : [];
  };
  const items = Object.entries(COUNTED).flatMap(([name, noun]) =>
    measure(name, (done, total) => `${done}/${total} ${noun}`),
  );
  const bytes = measure('bytes', (done, total) => `${formatBytes(done)} of ${formatBytes(total)}`);
  const [main] = [...bytes, ...items];
  const unsized = counts.unsized_bytes_done
    ? [`${formatBytes(counts.unsized_bytes_done)} of files of unknown size`]
    : [];
  const details = [...items, ...bytes].map(({ text }) => text);
  return [main ? `${phase} ${main.percent}%` : phase, ...details, ...unsized].join(', ');
}
