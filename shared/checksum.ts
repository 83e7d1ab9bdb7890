import { createHash } from 'node:crypto';
import { PithError } from './errors';

const HEX_LENGTH = { md5: 32, sha1: 40, sha224: 56, sha256: 64, sha384: 96, sha512: 128 } as const;

export type ChecksumType = keyof typeof HEX_LENGTH;

export interface Checksum {
  type: ChecksumType;
  /** Lower-case hex. */
  value: string;
}

/** Reads a checksum type as repositories spell it; `sha` is SHA-1. */
export function parseChecksumType(text: string): ChecksumType {
  const name = text.trim().toLowerCase().replace('-', '');
  if (name === 'sha') return 'sha1';
  if (Object.hasOwn(HEX_LENGTH, name)) return name as ChecksumType;
  throw new PithError(`Unknown checksum type "${text}"; expected one of ${Object.keys(HEX_LENGTH).join(', ')}`);
}

export function parseChecksum(typeText: string, valueText: string): Checksum {
  const type = parseChecksumType(typeText);
  const value = valueText.trim().toLowerCase();
  if (value.length !== HEX_LENGTH[type] || !/^[0-9a-f]+$/.test(value)) {
    throw new PithError(`"${valueText.slice(0, 140)}" is not a ${type} checksum`);
  }
  return { type, value };
}

export function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

/** Bytes that differ from what their metadata promised. */
export class ContentMismatch extends PithError {}

export interface Expected {
  checksum?: Checksum;
  size?: number;
}

/** Passes bytes through, and throws instead of ending if they are not the expected ones. */
export async function* verified(
  chunks: AsyncIterable<Uint8Array>,
  { checksum, size }: Expected,
  origin: string,
): AsyncGenerator<Uint8Array> {
  const hash = checksum && createHash(checksum.type);
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (size !== undefined && length > size) {
      throw new ContentMismatch(`${origin}: wrong size: expected ${size} bytes, got at least ${length}`);
    }
    hash?.update(chunk);
    yield chunk;
  }
  if (size !== undefined && length !== size) {
    throw new ContentMismatch(`${origin}: wrong size: expected ${size} bytes, got ${length}`);
  }
  const actual = hash?.digest('hex');
  if (checksum && actual !== checksum.value) {
    throw new ContentMismatch(`${origin}: wrong ${checksum.type} checksum: expected ${checksum.value}, got ${actual}`);
  }
}
