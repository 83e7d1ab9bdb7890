import { useMutation } from '@tanstack/preact-query';
import { refresh } from './queries';

/** Something that the user sets off. However it ends, the page is read again, and until then it cannot be run twice. */
export function useAction<Result>(work: () => Promise<Result>) {
  // The library takes up new options only after the next frame, which Enter right after a key would not wait for.
  const { mutate, data, error, isPending } = useMutation({
    mutationFn: (latest: typeof work) => latest(),
    onSettled: () => void refresh(),
    gcTime: 0,
  });
  return { run: (): void => void (isPending || mutate(work)), data, error, isPending };
}
