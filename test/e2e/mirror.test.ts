import { readFileSync } from 'node:fs';
import { compsXml, erratumXml, named, packageRequests, updateinfoXml, useServer } from '../support/mirrors';
import { corpus, needs } from '../support/needs';
import { buildRepo } from '../support/repo-builder';
import { dnfClient, repodiff, runOk } from '../support/tools';

const site = useServer();

describe('the first recipe', () => {
  test('creates, syncs and serves a mirror', async () => {
    const { server } = site;
    const upstream = await site.upstream({ packages: named('foreman', 'foreman-proxy') });
    const created = await server.pith(
      `rpm repo create --repo-id=foreman --feed=${upstream.url} --relative-url=foreman`,
    );
    expect(created).toContain('Successfully created repository [foreman]');
    const output = await server.pith('rpm repo sync run --repo-id=foreman');
    expect(output).toContain('Synchronizing Repository [foreman]');
    expect(output).toMatch(/RPMs: +2\/2 items/);
    expect(output).toMatch(/Delta RPMs: +0\/0 items/);
    expect(output.trim().split('\n').at(-1)).toContain(`${server.url}/pulp/repos/foreman/`);
    const config = await server.pith('rpm repo config --repo-id foreman');
    expect(config).toContain(`baseurl=${server.url}/pulp/repos/foreman/`);
    expect(await (await server.fetch('/pulp/repos/foreman/config.repo')).text()).toBe(config);
  });

  test("takes the relative URL from the feed's path", async () => {
    const files = await buildRepo({ packages: named('a') });
    const upstream = await site.upstream(
      new Map([...files].map(([path, bytes]) => [`releases/1.1/el6/x86_64/${path}`, bytes])),
    );
    await site.server.pith(`rpm repo create --repo-id=by-path --feed=${upstream.url}releases/1.1/el6/x86_64/`);
    await site.server.pith('rpm repo sync run --repo-id=by-path');
    expect((await site.server.fetch('/pulp/repos/releases/1.1/el6/x86_64/repodata/repomd.xml')).status).toBe(200);
  });
});

needs('corpus', 'repodiff').describe('real repositories', () => {
  test.each(['pulp_unittest', 'zoo', 'modular', 'many-versions', 'srpm-unsigned'])(
    '%s is mirrored with no difference',
    async (name) => {
      const mirror = await site.synced(corpus('repos', name));
      expect(await repodiff(corpus('repos', name), mirror.url, '--packages')).toMatch(/^[1-9]\d* units, 0 differences/);
    },
  );

  test("the install tree's files download unchanged", async () => {
    const mirror = await site.synced(corpus('repos/pulp_unittest'));
    for (const path of ['.treeinfo', 'images/fileA.txt', 'images/fileB.txt', 'images/fileC.iso']) {
      expect(await mirror.get(path)).toEqual(readFileSync(corpus('repos/pulp_unittest', path)));
    }
  });

  needs('dnf', 'root').test('dnf installs from the zoo, and lists its groups, modules and advisories', async () => {
    const dnf = dnfClient({ zoo: (await site.synced(corpus('repos/zoo'))).url });
    expect(await dnf.run('install', 'whale')).toMatchObject({ code: 0 });
    const installed = await dnf.run('list', '--installed');
    for (const name of ['whale', 'shark', 'stork']) expect(installed.stdout).toContain(`${name}.noarch`);
    expect((await dnf.run('group', 'list', '--hidden')).stdout).toMatch(/birds[\s\S]*mammals/i);
    expect((await dnf.run('module', 'list', '--all')).stdout).toMatch(/duck[\s\S]*kangaroo[\s\S]*walrus/);
    expect((await dnf.run('updateinfo', 'list', '--all')).stdout).toContain('RHEA-2012:0055');
  });
});

describe('a repeated sync', () => {
  test('costs three requests when nothing has changed', async () => {
    const mirror = await site.synced({ packages: named('same') });
    mirror.upstream.requests.length = 0;
    expect((await mirror.sync()).result).toMatchObject({ unchanged: true, publish_skipped: true, version: 1 });
    expect(mirror.upstream.requests.length).toBeLessThanOrEqual(3);
  });

  test('fetches only new blobs, also across repositories', async () => {
    const mirror = await site.synced({ packages: named('first', 'second') });
    await mirror.change({ packages: named('first', 'second', 'third') });
    expect((await mirror.sync()).result).toMatchObject({ added_count: 1, downloaded_count: 1, version: 2 });
    const other = await site.synced({ packages: named('first', 'second', 'third') });
    expect(packageRequests(other.upstream)).toEqual([]);
    expect(await other.whole()).toEqual(['first-1.0', 'second-1.0', 'third-1.0']);
  });

  test('replaces changed errata and groups, and keeps what is gone unless told otherwise', async () => {
    const content = (title, members) => ({
      packages: named(...members),
      updateinfo: updateinfoXml(erratumXml('E-1', { title })),
      comps: compsXml({ tools: members }),
    });
    const mirror = await site.synced(content('before', ['old']));
    await mirror.change(content('after', ['new']));
    expect((await mirror.sync()).result).toMatchObject({ added_count: 1, updated_count: 2, removed_count: 0 });
    expect(await mirror.labels()).toEqual(['new-1.0', 'old-1.0']);
    expect(await mirror.text('updateinfo')).not.toContain('before');
    expect(await mirror.text('group')).not.toContain('>old<');
    await mirror.pith('update', '--remove-missing', 'true');
    await mirror.sync();
    expect(await mirror.whole()).toEqual(['new-1.0']);
  });
});

describe('a broken upstream', () => {
  const withFile = (files, pattern, change) =>
    new Map([...files].map(([path, bytes]) => [path, pattern.test(path) ? change(bytes) : bytes]));
  const next = (options = {}) => buildRepo({ packages: named('good', 'tampered'), ...options });
  test.each([
    ['a 404', async () => new Map(), /repodata\/repomd\.xml.*404/s],
    [
      'a web page',
      async () =>
        withFile(await next(), /repomd/, () => Buffer.from('<!DOCTYPE html><html><body>Log in</body></html>')),
      /repodata\/repomd\.xml.*web page/s,
    ],
    ['truncated XML', () => next({ edit: { primary: (xml) => xml.slice(0, -200) } }), /primary\.xml\.gz.*truncated/s],
    [
      'a wrong checksum',
      async () => withFile(await next(), /tampered/, (bytes) => Buffer.from(bytes).fill(1, 200, 204)),
      /tampered-1\.0-1\.noarch\.rpm.*sha256 checksum: expected \w{64}, got \w{64}/s,
    ],
  ])('%s fails the task by URL and cause, and the last publication stays', async (_, broken, cause) => {
    const mirror = await site.synced({ packages: named('good') });
    mirror.upstream.set(await broken());
    const output = await mirror.failedSync();
    expect(output).toContain(mirror.upstream.url);
    expect(output).toMatch(cause);
    expect(await mirror.whole()).toEqual(['good-1.0']);
  });
});

test('a restart loses nothing', async () => {
  const mirror = await site.synced({ packages: named('durable') });
  await site.server.restart();
  expect(await mirror.whole()).toEqual(['durable-1.0']);
  expect((await site.server.api('GET', `tasks/${mirror.task.task_id}/`)).body.state).toBe('finished');
  expect((await mirror.sync()).result.unchanged).toBe(true);
});

needs('gzip').test('published lists are single gzip members that gzip itself accepts', async () => {
  const mirror = await site.synced({ packages: named(...Array.from({ length: 300 }, (_, index) => `many${index}`)) });
  for (const type of ['primary', 'filelists', 'other']) {
    const input = await mirror.get((await mirror.records())[type].href);
    const text = await runOk('gzip', ['-dc'], { input });
    expect(input.readUInt32LE(input.length - 4)).toBe(Buffer.byteLength(text));
    expect(text.match(/<package /g)).toHaveLength(300);
  }
});

test('a deleted repository stops serving, and its id and URL are free again', async () => {
  const mirror = await site.synced({ packages: named('doomed') });
  const [{ href }] = await mirror.packages();
  await mirror.pith('delete');
  await expect(mirror.get('repodata/repomd.xml')).rejects.toThrow('404');
  await mirror.pith('create', '--relative-url', mirror.id);
  await mirror.pith('publish run');
  expect(await mirror.labels()).toEqual([]);
  await expect(mirror.get(href)).rejects.toThrow('404');
});
