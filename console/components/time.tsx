import { Store, useStore } from '../data/store';
import { formatDistance } from '../format';

const ticks = new Store(0);
setInterval(() => ticks.set(ticks.value + 1), 30_000);

export function Time({ of }: { of: string }) {
  useStore(ticks);
  return (
    <time dateTime={of} title={of}>
      {formatDistance(of, Date.now())}
    </time>
  );
}

/** For where the moment itself matters. */
export const ExactTime = ({ of }: { of: string }) => (
  <>
    {of.replace('T', ' ').replace('Z', ' UTC')}{' '}
    <span class="muted">
      (<Time of={of} />)
    </span>
  </>
);
