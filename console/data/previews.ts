import { useQuery } from '@tanstack/preact-query';
import { READ_ONCE } from './queries';
import { type CallReport, resultOf } from './tasks';

/**
 * Runs a dry run, once for each time that it is shown. `Result` is what its task reports. A form that is given this
 * starts the change only as it was previewed.
 */
export function usePreview<Result>(key: readonly unknown[], start: () => Promise<CallReport>) {
  return useQuery({
    queryKey: ['preview', ...key],
    async queryFn({ signal }) {
      const report = await start();
      const task = await resultOf(report, signal);
      const warnings = [...new Set([...report.warnings, ...task.warnings])];
      return { task, warnings, result: task.result as Result & { preview_id: string } };
    },
    ...READ_ONCE,
    gcTime: 0,
  });
}

export type Preview<Result = unknown> = ReturnType<typeof usePreview<Result>>;
