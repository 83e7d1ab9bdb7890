import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, tolerating, uniqueName } from './file-store-disk';

export type Attempt = { release(): void } | { heldBy: number };

/** Tells a live process from an earlier one with the same id, where the system allows it. Undefined if it is dead. */
function incarnation(pid: number): string | undefined {
  if (existsSync('/proc/self/stat')) {
    const stat = tolerating(['ENOENT', 'ESRCH'], () => readFileSync(`/proc/${pid}/stat`, 'latin1'));
    const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, startTime] = [fields?.[0], fields?.[19]];
    return state === 'Z' ? undefined : startTime;
  }
  try {
    process.kill(pid, 0);
    return 'alive';
  } catch (error) {
    return hasCode(error, 'EPERM') ? 'alive' : undefined;
  }
}

/**
 * A lock is a folder with one file, named after its holder. A rename replaces only an empty folder, and a dead
 * holder's file is removed by its own name, so two processes that both break a stale lock cannot both win.
 */
export function tryLock(path: string): Attempt {
  const own = `${process.pid}.${incarnation(process.pid)}.${uniqueName()}`;
  const candidate = `${path}.${own}`;
  mkdirSync(candidate, { recursive: true });
  writeFileSync(join(candidate, own), '');
  for (;;) {
    try {
      renameSync(candidate, path);
      break;
    } catch (error) {
      if (!hasCode(error, 'ENOTEMPTY', 'EEXIST')) throw error;
    }
    for (const holder of tolerating(['ENOENT'], () => readdirSync(path)) ?? []) {
      const [pid, born] = holder.split('.');
      if (born && incarnation(Number(pid)) === born) {
        rmSync(candidate, { recursive: true });
        return { heldBy: Number(pid) };
      }
      rmSync(join(path, holder), { force: true });
    }
  }
  return {
    release() {
      rmSync(join(path, own), { force: true });
      tolerating(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => rmdirSync(path));
    },
  };
}

export async function withLock(path: string, action: () => Promise<void>): Promise<void> {
  for (;;) {
    const attempt = tryLock(path);
    if ('release' in attempt) return action().finally(attempt.release);
    await sleep(1 + Math.random() * 10);
  }
}
