import { useMutation } from '@tanstack/preact-query';
import { useRef } from 'preact/hooks';
import { refresh } from './queries';

/** Something that the user sets off. However it ends, the page is read again, and until then it cannot be run twice. */
export function useAction<Result>(work: () => Promise<Result>) {
  const isRunning = useRef(false);
  // The library takes up new options only after the next frame, which Enter right after a key would not wait for.
  const { mutate, data, error, isPending } = useMutation({
    mutationFn: (latest: typeof work) => latest(),
    onSettled() {
      isRunning.current = false;
      void refresh();
    },
    gcTime: 0,
  });
  function run(): void {
    if (isRunning.current || isPending) return;
    isRunning.current = true;
    mutate(work);
  }
  return { run, data, error, isPending };
}
