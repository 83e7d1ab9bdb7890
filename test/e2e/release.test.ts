import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { erratumXml, named, published, until, updateinfoXml, useServer } from '../support/mirrors';
import { needs } from '../support/needs';
import { cleanUp } from '../support/operations';
import { dnfClient, run, runOk, scratchDir } from '../support/tools';

const site = useServer();

const promote = (from, to, ...flags) =>
  site.server.pith(['rpm', 'repo', 'promote', '--from-repo-id', from.id, '--to-repo-id', to.id, ...flags]);

async function twoVersions(name, flags = []) {
  const repo = await site.synced({ packages: [{ name, version: '1' }, { name: `${name}-legacy` }] }, [
    '--remove-missing',
    'true',
    ...flags,
  ]);
  await repo.change({
    packages: [{ name, version: '2' }, { name: `${name}-new` }],
    updateinfo: updateinfoXml(erratumXml(`SA-${name}`, { cve: 'CVE-2025-0001' })),
  });
  await repo.sync();
  return repo;
}

test('versions are listed, and a diff shows what was added, upgraded and removed', async () => {
  const repo = await twoVersions('diff');
  expect((await repo.json('versions list')).map(({ number, published }) => [number, published])).toEqual([
    [2, true],
    [1, false],
    [0, false],
  ]);
  expect(await repo.json('versions diff', '--from', '1', '--to', '2')).toMatchObject([
    { change: 'upgraded', label: 'diff-2-1-noarch', previous: 'diff-1-1-noarch' },
    { change: 'removed', name: 'diff-legacy' },
    { change: 'added', name: 'diff-new' },
    { change: 'added', name: 'SA-diff', cves: ['CVE-2025-0001'] },
  ]);
  expect(await repo.pith('versions diff')).toMatch(/SA-diff.*CVE-2025-0001/);
});

needs('dnf', 'root').test('dnf with a warm cache sees a promotion and then a rollback', async () => {
  const [testing, stable] = [await twoVersions('app'), await site.repo()];
  const dnf = dnfClient({ stable: stable.url });
  // dnf counts its cache's age in whole seconds. --refresh keeps the cache, and only marks it as due for a check.
  const offered = async () =>
    (await dnf.run('--refresh', 'repoquery', '--queryformat', '%{version}', 'app')).stdout.trim();
  const timestamp = async () => Number(/<timestamp>(\d+)/.exec(await stable.get('repodata/repomd.xml'))[1]);
  await promote(testing, stable, '--at', '1');
  expect(await offered()).toBe('1');
  await promote(testing, stable);
  expect(await offered()).toBe('2');
  const [held, before] = [await stable.records(), await timestamp()];
  await stable.pith('rollback', '--to', '1');
  expect(await offered()).toBe('1');
  expect(await timestamp()).toBeGreaterThan(before);
  expect(await stable.whole(held)).toEqual(['app-2', 'app-new-1.0']);
});

test('a snapshot does not change with its repository, and survives clean-up', async () => {
  const repo = await twoVersions('frozen', ['--retain-versions', '1']);
  const url = `${site.server.url}/pulp/snapshots/${repo.id}/release-1/`;
  expect(await repo.pith('snapshot', '--name', 'release-1', '--at', '1')).toContain(url);
  const snapshot = published(url);
  const repomd = await snapshot.get('repodata/repomd.xml');
  await repo.pith('remove rpm', '--match', 'name=.', '--publish');
  expect((await site.server.json('orphan remove --all')).result.versions).toBe(3);
  expect([await snapshot.whole(), await snapshot.get('repodata/repomd.xml')]).toEqual([
    ['frozen-1', 'frozen-legacy-1.0'],
    repomd,
  ]);
  expect((await repo.run('rollback', '--to', '1')).stderr).toContain('no longer retained');
  expect((await repo.run('snapshot', '--name', 'release-1')).stderr).toContain('never changes');
  await repo.pith('snapshots delete', '--name', 'release-1');
  await expect(snapshot.whole()).rejects.toThrow('404');
});

test('orphans are listed and removed, after a dry run that deletes nothing', async () => {
  const { server } = site;
  await server.pith('orphan remove --all');
  const keeper = await site.synced({ packages: named('shared-package') });
  const doomed = await site.synced({ packages: named('shared-package', 'lonely') });
  await doomed.pith('delete');
  const orphans = async () => (await server.json('orphan list --details')).map(({ label }) => label);
  expect((await server.json('orphan remove --all --dry-run')).result).toMatchObject({
    dry_run: true,
    units: 1,
    blobs: 1,
  });
  expect(await orphans()).toEqual(['lonely-1.0-1-noarch']);
  expect((await server.json('orphan remove --type rpm')).result).toMatchObject({ units: 1, blobs: 1 });
  await server.pith('orphan remove --all');
  expect([await orphans(), await keeper.whole()]).toEqual([[], ['shared-package-1.0']]);
  expect((await site.synced({ packages: named('shared-package', 'lonely') })).task.result.downloaded_count).toBe(1);
});

test('verify finds damage, and --repair mends it', async () => {
  const repo = await site.synced({ packages: [{ name: 'rotten' }, { name: 'sound', files: { '/opt/sound': '' } }] });
  expect((await repo.json('verify')).result).toMatchObject({ damaged_count: 0, checked_count: 8 });
  const [{ checksum }] = await repo.packages();
  await site.server.store.put(`blobs/${checksum}`, Buffer.from('rot'));
  const { href } = (await repo.records()).other;
  for await (const { key } of site.server.store.list('sites/'))
    if (key.endsWith(href)) await site.server.store.delete([key]);
  expect(await repo.run('verify')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/2 of the files[\s\S]*rotten-1\.0/),
  });
  expect((await repo.json('verify', '--repair')).result).toMatchObject({ repaired_count: 2 });
  await repo.pith('publish run');
  expect(await repo.whole()).toEqual(['rotten-1.0', 'sound-1.0']);
});

test('verify covers a published version that is not the newest, and its repair publishes no other', async () => {
  const repo = await site.synced({ packages: named('served', 'staying') });
  const [{ checksum }] = await repo.packages();
  await repo.pith('remove rpm', '--str-eq', 'name=served');
  // Only its publication then keeps the version, which takes more reads, and so more grants.
  await repo.pith('update', '--retain-versions', '1');
  await cleanUp(site.server);
  expect((await site.server.api('GET', `repositories/${repo.id}/versions/`)).body).toMatchObject([{ number: 2 }]);
  await site.server.store.put(`blobs/${checksum}`, Buffer.from('rot'));
  const { href } = (await repo.records()).other;
  for await (const { key } of site.server.store.list('sites/'))
    if (key.endsWith(href)) await site.server.store.delete([key]);
  expect(await repo.run('verify')).toMatchObject({ code: 1, stderr: expect.stringContaining('served-1.0') });

  await repo.pith('verify', '--repair');
  await until(async () => {
    // Its id has only the second of the verify's end, so it may be listed after the verify.
    const tasks = (await site.server.api('GET', `tasks/?tag=pulp:repository:${repo.id}`)).body;
    return tasks.some(({ action, state }) => action === 'publish' && state === 'finished');
  }, 'the publish that follows');
  expect(await repo.whole()).toEqual(['served-1.0', 'staying-1.0']);
  await repo.pith('verify');
  await repo.pith('publish run');
  expect(await repo.whole()).toEqual(['staying-1.0']);
});

test('a new mirror fetches a stored file again that has been cut short', async () => {
  const content = { packages: named('short') };
  const first = await site.synced(content);
  await site.server.store.put(`blobs/${(await first.packages())[0].checksum}`, Buffer.from('rot'));
  for (const repo of [await site.synced(content), first]) expect(await repo.whole()).toEqual(['short-1.0']);
});

needs('dnf', 'root', 'gpg').test(
  'dnf accepts signed repository metadata, and refuses it once repomd.xml is altered',
  async () => {
    const repo = await site.synced({ packages: named('signed') });
    await repo.pith('signing-key generate');
    await repo.pith('publish run');
    const config = Object.fromEntries(
      [...(await repo.pith('config')).matchAll(/^(\w+)=(.*)$/gm)].map(([, key, value]) => [key, value]),
    );
    expect(config).toMatchObject({ repo_gpgcheck: '1', gpgkey: `${repo.url}repodata/repomd.xml.key` });
    expect(await dnfClient({ signed: config }).run('install', 'signed')).toMatchObject({ code: 0 });
    expect((await fetch(`${repo.url}repodata/repomd.xml.asc`)).headers.get('cache-control')).toBe('no-cache');
    const original = await repo.get('repodata/repomd.xml');
    const revision = /<revision>\d+/.exec(original)[0];
    const { href } = (await repo.records()).primary;
    for await (const { key } of site.server.store.list('sites/')) {
      if (key.endsWith(href))
        await site.server.store.put(
          key.replace(href, 'repodata/repomd.xml'),
          Buffer.from(String(original).replace(revision, '<revision>1')),
        );
    }
    expect(await dnfClient({ signed: config }).run('install', 'signed')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/signature/i),
    });
  },
);

needs('gpg').test("a supplied key signs, and the packages' key is served", async () => {
  const home = scratchDir();
  const gpg = (...args) =>
    runOk('gpg', ['--homedir', home, '--batch', '--pinentry-mode', 'loopback', '--passphrase', 'open sesame', ...args]);
  const file = (name, content) => {
    writeFileSync(join(home, name), content);
    return join(home, name);
  };
  await gpg('--quick-generate-key', 'Pith test', 'rsa2048', 'sign');
  const publicKey = await gpg('--armor', '--export');
  const repo = await site.repo('--gpg-key', file('public.asc', publicKey));
  await repo.pith(
    'signing-key import',
    '--file',
    file('private.asc', await gpg('--armor', '--export-secret-keys')),
    '--passphrase-file',
    file('passphrase', 'open sesame\n'),
  );
  await repo.pith('publish run');
  await gpg(
    '--verify',
    file('repomd.xml.asc', await repo.get('repodata/repomd.xml.asc')),
    file('repomd.xml', await repo.get('repodata/repomd.xml')),
  );
  expect(String(await repo.get('RPM-GPG-KEY')).trim()).toBe(publicKey.trim());
  expect(String(await repo.get('config.repo'))).toContain(`gpgkey=${repo.url}RPM-GPG-KEY `);
  await repo.pith('signing-key remove');
  await repo.pith('publish run');
  await expect(repo.get('repodata/repomd.xml.asc')).rejects.toThrow('404');
  await run('gpgconf', ['--homedir', home, '--kill', 'all']);
});

test('folders have listings, with text as text', async () => {
  const repo = await site.synced({
    packages: named('Listed'),
    files: {
      '.treeinfo': '[general]\nfamily = T\nversion = 1\narch = x\n[images-x]\nkernel = images/a<b>&.img\n',
      'images/a<b>&.img': 'x',
    },
  });
  const links = async (path) =>
    [...(await (await site.server.fetch(`/pulp/repos/${path}`)).text()).matchAll(/<a href="([^"]+)">(.*?)<\/a>/g)]
      .map(([, , text]) => text)
      .slice(1);
  expect(await links('')).toContain(`${repo.id}/`);
  expect(await links(repo.id)).toEqual(['.treeinfo', 'Packages/', 'config.repo', 'images/', 'repodata/', 'treeinfo']);
  expect(await links(`${repo.id}/Packages/l/`)).toEqual(['Listed-1.0-1.noarch.rpm']);
  expect(await links(`${repo.id}/images`)).toEqual(['a&lt;b&gt;&amp;.img']);
  expect((await site.server.fetch(`/pulp/repos/${repo.id}/absent/`)).status).toBe(404);
});

describe('a private repository', () => {
  let secret;
  let open;
  let token;
  const basic = (password) => ({
    headers: { authorization: `Basic ${Buffer.from(`token:${password}`).toString('base64')}` },
  });
  const consumerToken = async (name, repo) =>
    (await site.server.json(`consumer-token create --name ${name} --repo-id ${repo.id}`)).token;
  /** The status for a path exactly as it is spelled, which fetch would normalise. */
  const rawStatus = async (path) =>
    Number(
      await runOk('curl', [
        '-s',
        '-o',
        '/dev/null',
        '-w',
        '%{http_code}',
        '-L',
        '--path-as-is',
        site.server.url + path,
      ]),
    );
  beforeAll(async () => {
    [secret, open] = [
      await site.synced({ packages: named('classified') }, ['--private', 'true']),
      await site.synced({ packages: named('public') }),
    ];
    await secret.pith('snapshot', '--name', 'old');
    await secret.pith('export run');
    await site.server.pith('repo group create --group-id mixed');
    await site.server.pith(`repo group members add --group-id mixed --repo-id ${open.id} --repo-id ${secret.id}`);
    await site.server.pith('rpm repo group export run --group-id mixed');
    token = await consumerToken('web', secret);
  });

  test('serves nothing without its own token, and everything with it', async () => {
    const [{ href }] = await published(secret.url, basic(token)).packages();
    const own = [
      '',
      'repodata/repomd.xml',
      'config.repo',
      href,
      'Packages/c/',
      'Packages/c/classified-1.0-1.noarch.rpm',
    ];
    const paths = [
      ...own.flatMap((path) => [`repos/${secret.id}/${path}`, `snapshots/${secret.id}/old/${path}`]),
      `exports/repo/${secret.id}/`,
      `exports/repo/${secret.id}/SHA256SUMS`,
      'exports/repo_group/mixed/',
    ];
    const foreign = await consumerToken('foreign', open);
    for (const path of paths) {
      const status = async (init) => (await site.server.fetch(`/pulp/${path}`, init)).status;
      expect([
        path,
        await status(),
        await status(basic(foreign)),
        await status(basic(site.server.token)),
        await status(basic(token)),
      ]).toEqual([path, 401, 401, 401, 200]);
    }
    for (const path of ['repos/', 'repos/listing', `snapshots/${secret.id}/`])
      expect(await (await site.server.fetch(`/pulp/${path}`)).text()).not.toMatch(new RegExp(`${secret.id}\\b|old`));
  });

  needs('curl').test("gives no package through another repository's path, or another spelling", async () => {
    const [{ href, checksum }] = await published(secret.url, basic(token)).packages();
    const openMac = /-(\w+)\//.exec((await open.packages())[0].href)[1];
    const encodedId = `%${secret.id.charCodeAt(0).toString(16)}${secret.id.slice(1)}`;
    const spellings = [
      ...[
        href,
        `Packages/${checksum}-${openMac}/x.rpm`,
        `../${secret.id}/${href}`,
        `%2e%2e/${secret.id}/${href}`,
        `..%2f..%2fblobs/${checksum}`,
        `../../blobs/${checksum}`,
      ].map((path) => `/pulp/repos/${open.id}/${path}`),
      ...[`/${secret.id}`, encodedId, `./${secret.id}`, secret.id.toUpperCase(), `${secret.id}/`].map(
        (id) => `/pulp/repos/${id}/${href}`,
      ),
      ...[`/blobs/${checksum}`, `/pulp/blobs/${checksum}`, `/pulp/store/blobs/${checksum}`],
    ];
    for (const path of spellings) expect(`${await rawStatus(path)} ${path}`).toMatch(/^40[0134] /);
  });

  needs('dnf', 'root').test('is read by dnf with a token, until that is revoked', async () => {
    const client = () => dnfClient({ secret: { baseurl: secret.url, username: 'token', password } });
    const password = await consumerToken('short-lived', secret);
    expect(await client().run('install', 'classified')).toMatchObject({ code: 0 });
    await site.server.pith('consumer-token revoke --name short-lived');
    expect(await client().run('install', 'classified')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('401'),
    });
  });
});

needs('ansible').test(
  "Ansible's pulp_repo module creates, updates, syncs, publishes and deletes a repository",
  async () => {
    const { server } = site;
    const [first, second] = [
      await site.upstream({ packages: named('one') }),
      await site.upstream({ packages: named('two') }),
    ];
    const home = scratchDir();
    const apply = async (options) => {
      const args = {
        name: 'managed',
        relative_url: 'managed',
        pulp_host: server.url,
        url_username: 'admin',
        url_password: server.token,
        force_basic_auth: true,
        wait_for_completion: true,
        ...options,
      };
      const env = { HOME: home, ANSIBLE_REMOTE_TMP: home, ANSIBLE_PYTHON_INTERPRETER: '/usr/bin/python3' };
      const output = await runOk(
        'sh',
        [
          '-c',
          'ansible localhost -c local -m community.general.pulp_repo -a "$0" </dev/null 2>&1 | cat',
          JSON.stringify(args),
        ],
        { env },
      );
      return /localhost \| (\w+)/.exec(output)?.[1] === 'FAILED' ? output : /localhost \| (\w+)/.exec(output)?.[1];
    };
    expect(await apply({ feed: first.url })).toBe('CHANGED');
    expect(await apply({ feed: first.url })).toBe('SUCCESS');
    expect(await apply({ feed: second.url })).toBe('CHANGED');
    expect(await apply({ feed: second.url, state: 'sync' })).toBe('CHANGED');
    expect(await apply({ feed: second.url, state: 'publish' })).toBe('CHANGED');
    expect(await published(`${server.url}/pulp/repos/managed/`).whole()).toEqual(['two-1.0']);
    expect(await apply({ state: 'absent' })).toBe('CHANGED');
    expect((await server.api('GET', 'repositories/managed/')).status).toBe(404);
  },
  200_000,
);
