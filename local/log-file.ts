import { appendFileSync, renameSync, statSync } from 'node:fs';
import { messageOf } from '../shared/errors';

export const MAX_LOG_BYTES = 16 * 1024 * 1024;

/** Lines go to `path`. At the cap it becomes `path.1`, replacing the one before. */
export class LogFile {
  private size: number;

  constructor(
    readonly path: string,
    private readonly cap = MAX_LOG_BYTES,
  ) {
    this.size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  }

  write(line: string): void {
    const bytes = Buffer.from(`${line}\n`);
    try {
      if (this.size > 0 && this.size + bytes.length > this.cap) {
        this.size = 0;
        renameSync(this.path, `${this.path}.1`);
      }
      appendFileSync(this.path, bytes, { mode: 0o600 });
      this.size += bytes.length;
    } catch {
      // A full disk must not stop the server from serving what it has.
    }
  }

  error(message: string, error: unknown): void {
    this.write(JSON.stringify({ time: new Date().toISOString(), level: 'ERROR', message, error: messageOf(error) }));
  }
}
