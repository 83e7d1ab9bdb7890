import { createHash } from 'node:crypto';

const [INT32, STRING] = [4, 6];

function header(entries: [tag: number, value: string | number][]): Buffer {
  const index = Buffer.alloc(16 + 16 * entries.length);
  let store = Buffer.alloc(0);
  for (const [place, [tag, value]] of entries.entries()) {
    const data =
      typeof value === 'string' ? Buffer.from(`${value}\0`) : Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
    for (const [field, number] of [tag, typeof value === 'string' ? STRING : INT32, store.length, 1].entries())
      index.writeUInt32BE(number, 16 * (place + 1) + 4 * field);
    // Every value starts on a boundary of 8 bytes, and so does whatever follows the header.
    store = Buffer.concat([store, data], Math.ceil((store.length + data.length) / 8) * 8);
  }
  index.writeUInt32BE(0x8eade801, 0);
  index.writeUInt32BE(entries.length, 8);
  index.writeUInt32BE(store.length, 12);
  return Buffer.concat([index, store]);
}

/** The least that passes for an RPM. Its name has a +, which S3 and CloudFront are apt to misread. */
export function probePackage(release: string): Buffer {
  const main = header([
    [1000, 'pith-doctor++'],
    [1001, '1'],
    [1002, release],
    [1004, 'Made by pith doctor'],
    [1022, 'noarch'],
    [1044, 'pith-doctor.src.rpm'],
  ]);
  const payload = Buffer.from(release);
  const signature = header([
    [273, createHash('sha256').update(main).digest('hex')],
    [1000, main.length + payload.length],
  ]);
  return Buffer.concat([Buffer.concat([Buffer.from('edabeedb0300', 'hex')], 96), signature, main, payload]);
}
