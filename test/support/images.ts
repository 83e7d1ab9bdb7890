import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from './mirrors';
import { runOk, scratchDir } from './tools';

export const UNPACK = {
  xorriso: (image, out) =>
    runOk('xorriso', ['-abort_on', 'WARNING', '-osirrox', 'on', '-indev', image, '-extract', '/', out]),
  bsdtar: (image, out) => runOk('bsdtar', ['-xf', image, '-C', out]),
};

/** Downloads the images that the listing links to, checked against the manifest. */
export async function fetchImages(server, path) {
  const get = async (name) => Buffer.from(await (await server.fetch(`/pulp/exports/${path}/${name}`)).arrayBuffer());
  const [folder, sums] = [scratchDir(), String(await get('SHA256SUMS'))];
  const names = [...String(await get('')).matchAll(/href="([^"]+\.iso)"/g)].map(([, name]) => name);
  for (const name of names) {
    const bytes = await get(name);
    expect(sums).toContain(`${sha256(bytes)}  ${name}`);
    writeFileSync(join(folder, name), bytes);
  }
  return names.map((name) => join(folder, name));
}

export async function unpack(tool, images) {
  const content = scratchDir();
  for (const image of images) {
    const mounted = scratchDir();
    await UNPACK[tool](image, mounted);
    await runOk('cp', ['-r', `${mounted}/.`, content]);
  }
  return content;
}
