import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useServer } from '../support/mirrors';
import { corpus, needs } from '../support/needs';
import { scratchDir } from '../support/tools';

/** Each recipe's commands as Pulp's manual prints them, with only feed URLs and file paths changed. */
needs('corpus').describe('the recipes', () => {
  const site = useServer();
  let feed;
  beforeAll(async () => {
    feed = `${(await site.upstream(corpus('repos'))).url}pulp_unittest/`;
  });
  afterEach(async () => {
    for (const { id } of (await site.server.api('GET', 'repositories/')).body)
      await admin(`rpm repo delete --repo-id ${id}`);
  });

  /** Aligned labels become `Label: value` lines. */
  const admin = async (command) =>
    (await site.server.pith(command.replace(/\s*\n\s*/g, ' '))).replace(/^ +| +$/gm, '').replace(/: +/g, ': ');
  const lines = (output) => output.split('\n');
  const ids = (output) => [...output.matchAll(/^Id: (.*)$/gm)].map(([, id]) => id);
  const expectLines = (output, ...expected) => expect(lines(output)).toEqual(expect.arrayContaining(expected));
  const file = (name, text) => {
    const path = join(scratchDir(), name);
    writeFileSync(path, text);
    return path;
  };
  const mirror = async (id, rest = '') => {
    expect(await admin(`rpm repo create --repo-id=${id} --feed=${feed} ${rest}`)).toContain(
      `Successfully created repository [${id}]`,
    );
    return admin(`rpm repo sync run --repo-id=${id}`);
  };
  const twoGroups = async () => {
    await mirror('repo_1');
    await admin(`rpm repo uploads group --repo-id=repo_1 --group-id=pulp_test_packages --name="Pulp Test Packages"
      --description="A package group of Pulp test files." --mand-name=pulp-dot-2.0-test --mand-name=pulp-test-package`);
    await admin(`rpm repo uploads group --repo-id=repo_1 --group-id=pulp_dotted_name_packages --name="Pulp Dotted Name Packages"
      --description="A group of packages that have dots in their names." --mand-name=pulp-dot-2.0-test`);
  };
  const expectNewestPackages = async () => {
    const output = await admin('rpm repo content rpm --repo-id=repo_2');
    expect(output.match(/^(Filename|Checksum): .*/gm)).toEqual([
      'Checksum: 435d92e6c09248b501b8d2ae786f92ccfad69fab8b1bc774e2b66ff6c0d83979',
      'Filename: pulp-dot-2.0-test-0.1.2-1.fc11.x86_64.rpm',
      'Checksum: 6bce3f26e1fc0fc52ac996f39c0d0e14fc26fb8077081d5b4dbfb6431b08aa9f',
      'Filename: pulp-test-package-0.3.1-1.fc11.x86_64.rpm',
    ]);
    expectLines(
      output,
      'Arch: x86_64',
      'Buildhost: gibson',
      'Checksumtype: sha256',
      'Epoch: 0',
      'License: MIT',
      'Release: 1.fc11',
      'Vendor:',
      'Version: 0.3.1',
    );
    expectLines(output, 'Description: Test package.  Nothing to see here.');
    expect(output).toContain('config(pulp-test-package)');
  };
  const SECURITY = ['2007:0114', '2007:0323', '2008:0194', '2008:0892', '2009:0003', '2009:0382', '2009:1472'].map(
    (id) => `RHSA-${id}`,
  );

  test('Sync a repo with GPG Key ID Filtering', async () => {
    await admin(
      `rpm repo create --repo-id reject-unsigned --feed ${feed.replace('pulp_unittest', 'srpm-unsigned')} --require-signature True`,
    );
    const output = await admin('rpm repo sync run --repo-id reject-unsigned');
    expectLines(
      output,
      'RPMs: 3/3 items',
      'Individual package errors encountered during sync:',
      '3 packages failed signature filter and were not imported.',
    );
    expect(await site.server.json('rpm repo content srpm --repo-id reject-unsigned')).toEqual([]);
  });

  test('Searching for Errata', async () => {
    await mirror('repo', '--relative-url=repo');
    const issued = await admin(
      `rpm repo content errata --filters='{"issued": {"$gte": "2009-12-01"}}' --repo-id=repo --fields=id`,
    );
    expect(lines(issued).filter(Boolean)).toEqual(
      ['0010', '0205', '0206', '0222', '0251', '0281', '0282', '0294', '0418'].map((id) => `Id: RHBA-2010:${id}`),
    );
    expect(ids(await admin('rpm repo content errata --match type=security --repo-id=repo --fields=id'))).toEqual(
      SECURITY,
    );
    expect(ids(await admin('rpm repo content errata --match id=^RHSA --repo-id=repo'))).toEqual(SECURITY);
  });

  test('Copy Errata From One Repository to Another', async () => {
    expectLines(
      await mirror('repo_1', '--relative-url=repo_1'),
      'RPMs: 3/3 items',
      'Packages: 3/3 items',
      'Distributions: 3/3 items',
    );
    await admin('rpm repo create --repo-id=repo_2 --relative-url=repo_2');
    const copied = await admin('rpm repo copy errata --match type=security --from-repo-id=repo_1 --to-repo-id=repo_2');
    expect(copied).toContain('Progress on this task can be viewed using the commands under "repo tasks".');
    expect(copied).toMatch(/Only the errata were copied.*--recursive[\s\S]*--publish/);
    expect(ids(await admin('rpm repo content errata --repo-id=repo_2 --fields=id'))).toEqual(SECURITY);
    expect((await site.server.api('GET', 'repositories/repo_2/')).body).toMatchObject({
      content_unit_counts: { erratum: 7 },
      published_version: null,
    });
  });

  test('Create Your Own Errata', async () => {
    await mirror('repo');
    const references = file(
      'references.csv',
      'http://bugzilla.redhat.com/bugzilla/show_bug.cgi?id=123456,bugzilla,123456,pulp-test-package-0.2.1 prints mean error messages to users\n' +
        "http://bugzilla.redhat.com/bugzilla/show_bug.cgi?id=654321,bugzilla,654321,pulp-test-package-0.2.1 causes users' machines to run out of bits/bytes/whatever.\n",
    );
    const sum = '6bce3f26e1fc0fc52ac996f39c0d0e14fc26fb8077081d5b4dbfb6431b08aa9f';
    const packages = file(
      'package_list.csv',
      `pulp-test-package,0.3.1,1.fc11,0,x86_64,pulp-test-package-0.3.1-1.fc11.x86_64.rpm,${sum},sha256,pulp-test-package-0.3.1-1.fc11.src.rpm\n`,
    );
    const uploaded =
      await admin(`rpm repo uploads erratum --erratum-id=DEMO_ID_1 --title="1: pulp-test-package bit conservation"
      --description="1: pulp-test-package now conserves your precious bits." --version=1 --release="el6" --type="bugzilla" --status="final"
      --updated="2012-12-19 12:19:18 UTC" --issued="2012-12-19 12:19:18 UTC" --reference-csv=${references} --pkglist-csv=${packages}
      --from=pulp-list@redhat.com --repo-id=repo`);
    expectLines(uploaded, 'Unit Upload', 'Importing into the repository...');
    const shown = await admin('rpm repo content errata --repo-id=repo --erratum_id=DEMO_ID_1');
    expect(await admin('rpm repo content errata --repo-id=repo --erratum-id=DEMO_ID_1')).toBe(shown);
    expectLines(
      shown,
      'Description: 1: pulp-test-package now conserves your precious bits.',
      'From Str: pulp-list@redhat.com',
      'Id: DEMO_ID_1',
    );
    expectLines(
      shown,
      'Issued: 2012-12-19 12:19:18 UTC',
      'Updated: 2012-12-19 12:19:18 UTC',
      'Pkglist:',
      'Name: el6',
      'Packages:',
      'Arch: x86_64',
      'Epoch: 0',
    );
    expectLines(
      shown,
      'Src: pulp-test-package-0.3.1-1.fc11.src.rpm',
      `Sums: ${sum}`,
      'Type: sha256',
      'Short:',
      'Pushcount: 1',
      'Reboot Suggested: False',
    );
    expectLines(
      shown,
      'Href: http://bugzilla.redhat.com/bugzilla/show_bug.cgi?id=654321',
      'Id: 123456',
      'Type: bugzilla',
      'Release: el6',
    );
    expectLines(
      shown,
      'Rights: None',
      'Severity: None',
      'Solution: None',
      'Status: final',
      'Summary: None',
      'Title: 1: pulp-test-package bit conservation',
      'Version: 1',
    );
  });

  test('Create Your Own Package Groups, and Copying Package Groups Between Repos', async () => {
    await mirror('repo_1');
    await admin(`rpm repo uploads group --repo-id=repo_1 --group-id=pulp_test --name="Pulp Test" --description="A package group of Pulp test files."
      --mand-name=pulp-dot-2.0-test --mand-name=pulp-test-package`);
    const group = (repoId) => [
      ...[
        'Conditional Package Names:',
        'Default: False',
        'Default Package Names: None',
        'Description: A package group of Pulp test files.',
      ],
      ...[
        'Display Order: 0',
        'Id: pulp_test',
        'Langonly: None',
        'Mandatory Package Names: pulp-dot-2.0-test, pulp-test-package',
        'Name: Pulp Test',
      ],
      ...[
        'Optional Package Names: None',
        `Repo Id: ${repoId}`,
        'Translated Description:',
        'Translated Name:',
        'User Visible: False',
      ],
    ];
    expect(lines(await admin('rpm repo content group --repo-id=repo_1 --match id=pulp_test')).filter(Boolean)).toEqual(
      group('repo_1'),
    );
    await admin('rpm repo create --repo-id=repo_2');
    await admin('rpm repo copy group --match id=pulp_test --from-repo-id=repo_1 --to-repo-id=repo_2');
    const tasks = await admin('repo tasks list --repo-id=repo_1');
    expectLines(
      tasks,
      'Tasks',
      'Operations: associate',
      'Resources: repo_2 (repository), repo_1 (repository)',
      'State: Successful',
    );
    expect(lines(await admin('rpm repo content group --repo-id=repo_2')).filter(Boolean)).toEqual(group('repo_2'));
    await expectNewestPackages();
  });

  test('Create Your Own Package Categories, and Copying Package Categories', async () => {
    await twoGroups();
    await admin(`rpm repo uploads category --repo-id=repo_1 --category-id=example_category --name="Example Category"
      --description="An Example Category" --group=pulp_test_packages --group=pulp_dotted_name_packages`);
    const category = (repoId) => [
      ...['Description: An Example Category', 'Display Order: 0', 'Id: example_category', 'Name: Example Category'],
      ...[
        'Packagegroupids: pulp_test_packages, pulp_dotted_name_packages',
        `Repo Id: ${repoId}`,
        'Translated Description:',
        'Translated Name:',
      ],
    ];
    expect(
      lines(await admin('rpm repo content category --repo-id=repo_1 --match id=example_category')).filter(Boolean),
    ).toEqual(category('repo_1'));
    await admin('rpm repo create --repo-id=repo_2');
    await admin('rpm repo copy category --match id=example_category --from-repo-id=repo_1 --to-repo-id=repo_2');
    expect(lines(await admin('rpm repo content category --repo-id=repo_2')).filter(Boolean)).toEqual(
      category('repo_2'),
    );
    expect(ids(await admin('rpm repo content group --repo-id=repo_2'))).toEqual([
      'pulp_dotted_name_packages',
      'pulp_test_packages',
    ]);
    await expectNewestPackages();
  });

  test('Create Your Own Package Environment, and Copying Package Environments', async () => {
    await twoGroups();
    const uploaded =
      await admin(`rpm repo uploads environment --repo-id repo_1 --environment-id test-env --name test-env --description test-env
      --group pulp_dotted_name_packages --group pulp_test_packages`);
    expectLines(uploaded, 'Task Succeeded');
    expect(
      lines(await admin('rpm repo content environment --repo-id repo_1 --match id=test-env')).filter(Boolean),
    ).toEqual([
      ...[
        'Description: test-env',
        'Group Ids: pulp_dotted_name_packages, pulp_test_packages',
        'Id: test-env',
        'Name: test-env',
        'Options:',
      ],
    ]);
    await admin('rpm repo create --repo-id=repo_2');
    await admin('rpm repo copy environment --match id=test-env --from-repo-id=repo_1 --to-repo-id=repo_2');
    expectLines(
      await admin('repo list --repo-id repo_2'),
      'Repositories',
      'Id: repo_2',
      'Description: None',
      'Package Environment: 1',
      'Package Group: 2',
      'Rpm: 2',
    );
  });

  test('Creating, Copying, Searching and Removing Package Langpacks', async () => {
    await admin('rpm repo create --repo-id=repo_1');
    await admin('rpm repo uploads langpacks --name hyphen --install hyphen-%s --repo-id repo_1');
    const shown = ['Matches:', 'Install: hyphen-%s', 'Name: hyphen'];
    expect(lines(await admin('rpm repo content langpacks --repo-id=repo_1')).filter(Boolean)).toEqual(shown);
    await admin('rpm repo create --repo-id=repo_2');
    await admin('rpm repo copy langpacks --from-repo-id=repo_1 --to-repo-id=repo_2');
    expectLines(
      await admin('repo list --repo-id repo_2'),
      'Id: repo_2',
      'Display Name: None',
      'Content Unit Counts:',
      'Package Langpacks: 1',
    );
    expect(lines(await admin('rpm repo content langpacks --repo-id repo_2')).filter(Boolean)).toEqual(shown);
    expect(await admin('rpm repo remove langpacks --repo-id repo_2 --str-eq repo_id=repo_2')).toContain(
      'Units Removed:',
    );
    expect(await site.server.json('rpm repo content langpacks --repo-id repo_2')).toEqual([]);
  });

  test('Upload a comps.xml file', async () => {
    const entries = (tag, ...names) =>
      names.map((id) => `<${tag}><id>${id}</id><name>${id}</name><description/></${tag}>`).join('\n');
    const comps = file(
      'sample-comps.xml',
      `<comps>${entries('group', 'a', 'b', 'c')}${entries('category', 'd', 'e')}${entries('environment', 'f')}</comps>`,
    );
    await admin('rpm repo create --repo-id comps-repo');
    expectLines(
      await admin(`rpm repo uploads comps --repo-id comps-repo --file ${comps}`),
      'Uploading: sample-comps.xml',
      'Task Succeeded',
      'Deleting the upload request...',
    );
    const listed = await admin('rpm repo list --repo-id comps-repo');
    expectLines(
      listed,
      'RPM Repositories',
      'Id: comps-repo',
      'Description: None',
      'Package Category: 2',
      'Package Environment: 1',
      'Package Group: 3',
    );
  });
});
