import { existsSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fetchImages, UNPACK, unpack } from '../support/images';
import { compsXml, erratumXml, named, updateinfoXml, useServer } from '../support/mirrors';
import { corpus, needs } from '../support/needs';
import { buildRepo, writeTree } from '../support/repo-builder';
import { dnfClient, repodiff, scratchDir } from '../support/tools';

const connected = useServer();
const disconnected = useServer();

async function syncedFrom(folder) {
  const repo = await disconnected.repo(`--feed=file://${folder}/`);
  await repo.sync();
  return repo;
}

async function exported(repo, ...flags) {
  const folder = join(scratchDir(), 'export');
  await repo.pith('export run', '--export-dir', folder, ...flags);
  return folder;
}

const refusal = async (repo, folder) => {
  const { code, stderr } = await repo.run('import', '--dir', folder);
  expect(code).not.toBe(0);
  return stderr;
};

needs('corpus', 'repodiff', 'xorriso', 'bsdtar').describe.each(Object.keys(UNPACK))(
  "the recipe's six steps, with %s",
  (tool) => {
    test('for pulp_unittest', async () => {
      const source = await connected.synced(corpus('repos/pulp_unittest'));
      const output = await connected.server.pith(`rpm repo export run --repo-id=${source.id}`);
      expect(output).toContain(`Publishing Repository [${source.id}]`);
      expect(output).toContain(`${connected.server.url}/pulp/exports/repo/${source.id}/`);
      const copy = await syncedFrom(await unpack(tool, await fetchImages(connected.server, `repo/${source.id}`)));
      await repodiff(source.url, copy.url, '--packages');
      expect(await copy.get('images/fileC.iso')).toEqual(await source.get('images/fileC.iso'));
    });

    test('for a group of two', async () => {
      const members = [await connected.synced(corpus('repos/zoo')), await connected.synced(corpus('repos/modular'))];
      await connected.server.pith(`repo group create --group-id ${tool}`);
      await connected.server.pith(
        `repo group members add --group-id ${tool} --repo-id ${members[0].id} --repo-id ${members[1].id}`,
      );
      await connected.server.pith(`rpm repo group export run --group-id ${tool} --iso-prefix both`);
      const images = await fetchImages(connected.server, `repo_group/${tool}`);
      expect(images).toEqual([expect.stringMatching(/\/both-\d{4}-\d\d-\d\dT\d\d\.\d\d-01\.iso$/)]);
      const content = await unpack(tool, images);
      await repodiff(members[0].url, (await syncedFrom(join(content, members[0].id))).url, '--packages');
      const imported = await disconnected.repo();
      await imported.pith('import', '--dir', join(content, members[1].id));
      await repodiff(members[1].url, imported.url, '--packages');
    });
  },
);

const content = (packages, members) => ({
  packages: named(...packages),
  comps: compsXml({ tools: members }),
  updateinfo: updateinfoXml(erratumXml('E-1')),
});

async function expectEqual(source, copy) {
  expect([await copy.whole(), await copy.counts()]).toEqual([await source.labels(), await source.counts()]);
  for (const type of ['group', 'updateinfo']) expect(await copy.text(type)).toBe(await source.text(type));
}

test.each(['import', 'sync'])(
  'a full export taken by %s, then two increments, leave both ends equal',
  async (first) => {
    const source = await connected.synced(content(['one', 'two'], ['one']), ['--remove-missing', 'true']);
    const full = await exported(source);
    await source.change(content(['one', 'two', 'three'], ['one', 'three']));
    await source.sync();
    const second = await exported(source, '--since-version', '1');
    await source.change(content(['two', 'three'], ['three']));
    await source.sync();
    const third = await exported(source, '--since-version', '2');
    expect([
      existsSync(join(second, 'Packages/t/three-1.0-1.noarch.rpm')),
      existsSync(join(second, 'Packages/o')),
    ]).toEqual([true, false]);

    const copy = first === 'sync' ? await syncedFrom(full) : await disconnected.repo();
    if (first === 'import') {
      expect(await refusal(copy, second)).toMatch(/version 1, which has not been imported/);
      await copy.pith('import', '--dir', full);
    }
    expect(await refusal(copy, third)).toMatch(/version 2, but the last one imported is version 1/);
    for (const increment of [second, second, third]) await copy.pith('import', '--dir', increment);
    await expectEqual(source, copy);
    expect(await refusal(copy, second)).toContain('newer version 3');
  },
);

test('dates select units by when they joined, groups included', async () => {
  const source = await connected.synced(content(['early'], ['early']));
  await sleep(1100);
  const cut = `${new Date().toISOString().slice(0, 19)}Z`;
  await sleep(1000);
  await source.change(content(['early', 'late'], ['late']));
  await source.sync();
  const [before, after] = [await exported(source, '--end-date', cut), await exported(source, '--start-date', cut)];
  const copy = await disconnected.repo();
  expect(await refusal(copy, after)).toMatch(/follows an export of \[repo\d+\] up to 20/);
  await copy.pith('import', '--dir', before);
  expect(await copy.labels()).toEqual(['early-1.0']);
  await copy.pith('import', '--dir', after);
  await expectEqual(source, copy);
});

needs('bsdtar').test('a missing image or a damaged file is named, and the destination stays as it was', async () => {
  const source = await connected.synced({ packages: ['x1', 'x2', 'x3'].map((name) => ({ name, padding: 700_000 })) });
  await source.pith('export run', '--iso-size', '1');
  const images = await fetchImages(connected.server, `repo/${source.id}`);
  expect(images).toHaveLength(3);
  const partial = await unpack('bsdtar', [images[0], images[2]]);
  const copy = await disconnected.repo(`--feed=file://${partial}/`);
  expect(await refusal(copy, partial)).toMatch(/-02\.iso/);
  expect(await copy.failedSync()).toMatch(/-02\.iso/);
  const damaged = await unpack('bsdtar', images);
  const victim = join(damaged, 'Packages/x/x2-1.0-1.noarch.rpm');
  writeFileSync(victim, readFileSync(victim).fill(7, 5000, 5004));
  expect(await refusal(copy, damaged)).toMatch(/x2-1\.0-1\.noarch\.rpm.*checksum/);
  expect(await copy.counts()).toEqual({});
});

test('a file too large for an image, or not yet downloaded, is refused before anything is written', async () => {
  const source = await connected.synced({ packages: [{ name: 'bulky', padding: 1_500_000 }] }, [
    '--download-policy',
    'on_demand',
  ]);
  expect((await source.run('export run')).stderr).toMatch(/not been downloaded.*repo download/s);
  await connected.server.pith(`repo download --repo-id ${source.id}`);
  expect((await source.run('export run', '--iso-size', '1')).stderr).toMatch(
    /bulky-1\.0-1\.noarch\.rpm .* too large for an image of 1 MB/,
  );
  expect((await connected.server.fetch(`/pulp/exports/repo/${source.id}/`)).status).toBe(404);
});

test('an export to a directory resumes, and mends what is damaged there', async () => {
  const source = await connected.synced({ packages: named('kept', 'lost', 'torn') });
  const folder = await exported(source);
  const path = (name) => join(folder, `Packages/${name[0]}/${name}-1.0-1.noarch.rpm`);
  const [kept, torn] = [statSync(path('kept')).mtimeMs, readFileSync(path('torn'))];
  rmSync(path('lost'));
  writeFileSync(path('torn'), Buffer.alloc(torn.length));
  await source.pith('export run', '--export-dir', folder);
  expect([statSync(path('kept')).mtimeMs, existsSync(path('lost')), readFileSync(path('torn'))]).toEqual([
    kept,
    true,
    torn,
  ]);
});

needs('dnf', 'root').test('dnf installs straight from the medium, also namesakes of different epochs', async () => {
  const source = await connected.synced({
    packages: [
      { name: 'c++', epoch: 0, href: 'a.rpm' },
      { name: 'c++', epoch: 1, href: 'b.rpm' },
    ],
  });
  const dnf = dnfClient({ medium: `file://${await exported(source)}` });
  expect(await dnf.run('install', 'c++-0:1.0')).toMatchObject({ code: 0 });
  expect(await dnf.run('upgrade')).toMatchObject({ code: 0, stdout: expect.stringContaining('1:1.0-1') });
});

test("a file:// feed never reads outside the feed's folder", async () => {
  const root = writeTree(
    await buildRepo({
      packages: [
        { name: 'climber', href: '../outside.rpm' },
        { name: 'linked', href: 'linked.rpm' },
      ],
    }),
    join(scratchDir(), 'feed'),
  );
  writeFileSync(join(root, '../target.rpm'), readFileSync(join(root, 'linked.rpm')));
  rmSync(join(root, 'linked.rpm'));
  symlinkSync('../target.rpm', join(root, 'linked.rpm'));
  expect(await (await disconnected.repo(`--feed=file://${root}/`)).failedSync()).toContain('2 of the packages');
});

test('groups are created, changed, searched and deleted; a deleted repository leaves them', async () => {
  const { server } = connected;
  const [first, second] = [await connected.repo(), await connected.repo('--note', 'tier=gold')];
  await server.pith('repo group create --group-id team --display-name Team --note a=b');
  await server.pith('repo group update --group-id team --description "All of it"');
  await server.pith(`repo group members add --group-id team --repo-id ${first.id}`);
  await server.pith('repo group members add --group-id team --str-eq notes.tier=gold');
  expect(await server.json('repo group search --match id=^tea')).toMatchObject([
    { display_name: 'Team', description: 'All of it', notes: { a: 'b' }, repo_ids: [first.id, second.id].sort() },
  ]);
  await first.pith('delete');
  expect((await server.json('repo group members list --group-id team')).map(({ id }) => id)).toEqual([second.id]);
  await server.pith('repo group members remove --group-id team --all');
  expect((await server.run('rpm repo group export run --group-id team')).stderr).toContain('no members');
  await server.pith('repo group delete --group-id team');
  expect((await server.json('repo group list')).map(({ id }) => id)).not.toContain('team');
});
