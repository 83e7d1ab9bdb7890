import { randomBytes } from 'node:crypto';

let lastTime = 0;

/** A version 7 UUID. With the same `time` and `random` it is the same id. */
export function taskId(time?: number, random: Uint8Array = randomBytes(10)): string {
  // One process never issues two ids in one millisecond, so its tasks queue in the order they were asked for.
  if (time === undefined) lastTime = Math.max(Date.now(), lastTime + 1);
  const bytes = Buffer.alloc(16);
  bytes.writeUIntBE(time ?? lastTime, 0, 6);
  bytes.set(random.subarray(0, 10), 6);
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x70, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
