import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { COMMANDS } from '../../cli/commands';
import { runInProcess } from '../support/in-process';
import { compsXml, erratumXml, named, packageRequests, until, updateinfoXml, useServer } from '../support/mirrors';
import { needs } from '../support/needs';
import { afterTab } from '../support/tab';
import { finished, startTask } from '../support/tasks';
import { scratchDir } from '../support/tools';

const site = useServer();

const envOf = ({ home, url, token } = site.server) => ({
  HOME: home,
  XDG_CONFIG_HOME: join(home, '.config'),
  PITH_URL: url,
  PITH_TOKEN: token,
  PITH_LOOKUP_SECONDS: '120',
});
const run = (line, env = {}) => runInProcess(line, { ...envOf(), ...env });

async function pith(line, env = {}) {
  const { code, stdout, stderr } = await run(line, env);
  if (code !== 0) throw new Error(`pith ${line} exited with ${code}\n${stdout}${stderr}`);
  return stdout;
}

const cellsOf = (table) =>
  table
    .trimEnd()
    .split('\n')
    .map((line) => line.split(/ {2,}/));

/** Runs `use` with the environment for a server that answers every request by `answer`. */
async function withServer(answer, use) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    return await use({ PITH_URL: `http://127.0.0.1:${server.address().port}` });
  } finally {
    server.close().closeAllConnections();
  }
}

const NOBODY_LISTENS = { PITH_URL: 'http://127.0.0.1:9' };
const limited = { PITH_TOKEN: '' };
const LATER = '-s 2099-01-01T00:00Z/P1D';

beforeAll(async () => {
  const { url } = await site.upstream({
    packages: [{ name: 'bear' }, { name: 'wolf', requires: ['moon'] }],
    updateinfo: updateinfoXml(erratumXml('FIX-1', { packages: [['bear']], cve: 'CVE-2025-0001' })),
    comps: compsXml({ mammals: ['bear'] }),
  });
  for (const line of [
    `rpm repo create --repo-id animals --feed ${url} --display-name "The\nzoo"`,
    'rpm repo create --repo-id staging',
    'rpm repo sync run --repo-id animals',
    'rpm repo snapshot --repo-id animals --name winter',
    `rpm repo sync schedules create --repo-id animals ${LATER}`,
    `rpm repo publish schedules create --repo-id animals ${LATER}`,
    'repo group create --group-id park',
    'repo group members add --group-id park --repo-id animals',
    'repo group release create --group-id park --name first',
    'repo group channel set --group-id park --channel production --release first',
    'consumer-token create --name visitors --repo-id animals',
  ])
    await pith(line);
  limited.PITH_TOKEN = JSON.parse(await pith('token create --name keeper --repo-id staging --json')).token;
});

describe('--table', () => {
  const [REPO, GROUP, ID] = ['--repo-id animals', '--group-id park', expect.stringMatching(/^[\da-f-]{24,}$/)];

  test.each([
    [`rpm repo list ${REPO}`, ['animals', '2', '1', '1', '1', 'The\\u000azoo']],
    [
      'repo list --details',
      ['animals', '2', '1', '1', '1', 'False', expect.any(String), expect.stringMatching(/^http/)],
    ],
    ['repo list --fields version,content_unit_counts', ['animals', '1', expect.stringContaining('rpm=2')]],
    ['rpm repo search --match id=^st', ['staging', '0', '0', '0', '-', '-']],
    [`rpm repo content rpm ${REPO}`, ['bear', '0', '1.0', '1', 'noarch', expect.stringMatching(/B$/)]],
    [`rpm repo content rpm ${REPO} --skip 1 --fields name,requires`, ['wolf', expect.stringContaining('moon')]],
    [`rpm repo content errata ${REPO} --details`, ['FIX-1', 'security']],
    [`rpm repo content group ${REPO}`, ['mammals']],
    [`rpm repo versions diff ${REPO} --t 1`, ['bear', 'rpm', 'added', '-', expect.stringContaining('bear-1.0')]],
    [`rpm repo snapshots list ${REPO}`, ['winter', '1']],
    [`rpm repo sync schedules list ${REPO} --details`, [ID, 'animals', 'True', '-', '2099-01-01T00:00:00Z']],
    ['rpm repo publish schedules list', [ID, 'animals']],
    [`repo history sync ${REPO}`, [ID, 'success', expect.any(String), '4', '0', '0']],
    [`repo tasks list ${REPO}`, [ID, 'finished', 'sync', 'animals']],
    ['repo group list', ['park', '1', 'animals']],
    ['repo group search --fields repo_ids', ['park', 'animals']],
    [`repo group members list ${GROUP}`, ['animals', '2']],
    [`repo group release list ${GROUP}`, ['first', expect.any(String), 'admin', '1', 'production']],
    [`repo group release diff ${GROUP}`, ['bear', 'animals', 'rpm', 'added']],
    [`repo group channel list ${GROUP}`, ['production', 'first']],
    [`repo group channel history ${GROUP} --channel production`, ['1', 'first', 'set']],
    ['token list', ['keeper', expect.any(String), 'read-only', expect.any(String), 'never', 'staging']],
    ['consumer-token list', ['visitors']],
  ])('%s', async (line, beginning) => {
    const [header, ...rows] = cellsOf(await pith(`${line} --table`));
    expect(header.join('')).toMatch(/^[A-Z_]+$/);
    expect(rows.map((row) => row.length)).toEqual(rows.map(() => header.length));
    expect(rows.map((row) => row.slice(0, beginning.length))).toContainEqual(beginning);
  });

  test('advise and explain', async () => {
    const [host, rules] = ['host.txt', 'view.yaml'].map((name) => join(scratchDir(), name));
    writeFileSync(host, 'bear-0.9-1.noarch\n');
    writeFileSync(rules, 'sources: [animals]\n');
    await pith(`rpm repo create --repo-id chosen --view ${rules}`);
    const firstRow = async (line) => cellsOf(await pith(`${line} --table`))[1].slice(0, 5);
    expect(await firstRow(`advise ${REPO} -f ${host}`)).toEqual([
      'FIX-1',
      'security',
      '-',
      'CVE-2025-0001',
      'bear-1.0-1.noarch',
    ]);
    expect(await firstRow('rpm repo explain --repo-id chosen FIX-1')).toEqual([
      'FIX-1',
      'erratum',
      'animals',
      'out',
      'in',
    ]);
  });

  test('an empty list prints nothing, and says so on standard error', async () => {
    const kinds = COMMANDS.filter(({ path }) => path.startsWith('rpm repo content '));
    const lines = [...kinds.map(({ path }) => `${path} --repo-id staging`), 'rpm repo uploads list', 'orphan list'];
    for (const line of lines)
      expect([line, await run(`${line} --table`)]).toEqual([
        line,
        { code: 0, stdout: '', stderr: 'Nothing to list.\n' },
      ]);
  });

  test('changes neither --json nor an exit code', async () => {
    const line = `rpm repo content rpm ${REPO} --json`;
    expect(await pith(`${line} --table`)).toBe(await pith(line));
    const { code, stdout } = await run(`rpm repo check ${REPO} --table`);
    expect([code, cellsOf(stdout)[1]]).toEqual([
      1,
      [expect.stringMatching(/^wolf/), 'package', 'animals', '-', 'moon'],
    ]);
  });
});

test('a new schedule shows its id and next run, and is listed without its repository', async () => {
  const created = await pith(`rpm repo publish schedules create --repo-id staging ${LATER}`);
  const [, id] = /^Schedule successfully created\nId: +(\w+)\nNext Run: 2099-01-01T00:00:00Z\n/.exec(created);
  expect(await pith('rpm repo publish schedules list')).toMatch(/Repo Id: +animals\n.*Repo Id: +staging\n/s);
  expect(await pith('rpm repo publish schedules list --repo-id staging')).not.toContain('Repo Id');
  expect(await pith('rpm repo sync schedules list')).not.toContain(id);
  const own = JSON.parse(await pith('rpm repo publish schedules list --json', limited));
  expect(own).toMatchObject([{ _id: id, repo_id: 'staging', action: 'publish' }]);
});

test('the list of tasks shows how far a running one is', async () => {
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  const intercept = async ({ url }) => void (url.endsWith('.rpm') && (await gate));
  const upstream = await site.upstream({ packages: named('snail') }, { intercept });
  await pith(`rpm repo create --repo-id slow --relative-url slow --feed ${upstream.url}`);
  const taskId = await startTask(site.server, 'POST', 'repositories/slow/actions/sync/', {});
  try {
    await until(() => packageRequests(upstream).length);
    await until(async () => /\nProgress: +content 0%, 0\/1 packages, 0 B of /.test(await pith('tasks list')));
    expect(await pith('tasks list --table')).toMatch(new RegExp(`\n${taskId}  running  sync .* content 0%`));
  } finally {
    release();
  }
  await finished(site.server, taskId);
  expect(await pith('tasks list --all')).not.toContain('Progress');
});

describe('a mistyped name', () => {
  test.each([
    ['rpm repo sync run --repo-id aminals', 'animals'],
    ['rpm repo copy rpm -f animal -t staging', 'animals'],
    ['repo group release list --group-id prak', 'park'],
    ['repo group release diff --group-id park --to frist', 'first'],
    ['repo group channel set --group-id park --channel production --release frist', 'first'],
    ['repo group channel history --group-id park --channel prod', 'production'],
    ['rpm repo snapshots delete --repo-id animals --name Winter', 'winter'],
    ['rpm repo versions diff --repo-id animals --from wintre', 'winter'],
    ['token revoke --name keper', 'keeper'],
    ['consumer-token revoke --name visitor', 'visitors'],
  ])('in "%s" gets the suggestion %s', async (line, meant) => {
    const { code, stderr } = await run(line);
    expect([code, stderr.split('\n').slice(1)]).toEqual([65, [`Did you mean [${meant}]?`, '']]);
  });

  test('gets none that is far off, or in the JSON', async () => {
    expect((await run('repo list --repo-id kubernetes')).stderr).toBe('Repository [kubernetes] does not exist\n');
    const { stdout } = await run('repo list --repo-id aminals --json');
    expect(JSON.parse(stdout)).toEqual({ error: 'Repository [aminals] does not exist' });
  });

  test('gets only what the token may see', async () => {
    const own = await run('repo list --repo-id stagin', limited);
    expect(own).toMatchObject({ code: 77, stderr: expect.stringContaining('Did you mean [staging]?') });
    for (const line of ['repo list --repo-id aminals', 'repo group release list --group-id prak'])
      expect((await run(line, limited)).stderr).not.toContain('Did you mean');
  });
});

describe('status', () => {
  const tokenLine = async (env) => /\nToken: +(.*)/.exec(await pith('status', env))[1];

  test('says whether the token works, and succeeds either way', async () => {
    expect(await tokenLine()).toBe('works: [admin] is admin for all repositories');
    expect(await tokenLine(limited)).toBe('works: [keeper] is read-only for staging');
    expect(await tokenLine({ PITH_TOKEN: 'wrong' })).toMatch(/^refused: /);
    expect(await tokenLine({ PITH_TOKEN: '' })).toMatch(/^none; set PITH_TOKEN/);
    expect(await tokenLine({ PITH_TOKEN: '', PITH_REGION: 'eu-west-1' })).toMatch(/^none; .* AWS credentials/);
    expect(JSON.parse(await pith('status --json', { PITH_TOKEN: 'wrong' })).token.works).toBe(false);
  });

  test.each([
    [200, /^works$/],
    [401, /^refused: /],
    [500, /^not checked: /],
  ])('asks an older server for its repositories, and reads its %i', async (status, expected) => {
    const older = ({ url }, response) =>
      response.writeHead(url.endsWith('/status/') ? 200 : url.endsWith('/whoami/') ? 404 : status).end('[]');
    expect(await withServer(older, tokenLine)).toMatch(expected);
  });
});

describe('completion', () => {
  const answer = (line, env) => run('completion bash', { PITH_COMPLETE: line, ...env });
  const IDS = 'pith rpm repo sync run --repo-id ';
  const NONE = { code: 0, stdout: 'words:\n\n', stderr: '' };

  for (const shell of ['bash', 'zsh'])
    needs(shell, 'python3').test(`works in ${shell}`, async () => {
      const cwd = scratchDir();
      writeFileSync(join(cwd, 'site.yaml'), '');
      const completed = {
        'pulp-admin rpm repo sync sch': 'edules',
        'pith repo list --ta': 'ble',
        'pith rpm repo promote -f ani': 'mals',
        'pith advise --repo-id=animals,sta': 'ging',
        'pith plan --file=si': 'te.yaml',
      };
      const lines = await afterTab(shell, Object.keys(completed), { cwd, env: envOf() });
      expect(lines).toEqual(Object.entries(completed).map(([typed, rest]) => typed + rest));
    });

  test("offers a group's channels, and only what the line's own token may see", async () => {
    expect((await answer('pith rpm repo check --group-id park --channel ')).stdout).toBe('words:\nproduction\n\n');
    expect((await answer(`pith -p ${limited.PITH_TOKEN} repo list --repo-id `)).stdout).toBe('words:\nstaging\n\n');
  });

  test('is silent about a server that is down, refuses, or never answers', async () => {
    expect(await answer(IDS, NOBODY_LISTENS)).toEqual(NONE);
    expect(await answer(IDS, { PITH_TOKEN: 'wrong' })).toEqual(NONE);
    const hang = () => undefined;
    expect(await withServer(hang, (env) => answer(IDS, { ...env, PITH_LOOKUP_SECONDS: '0.1' }))).toEqual(NONE);
  });

  test('does not log in', async () => {
    const asked = jest.fn((_, response) => response.end('[]'));
    expect(await withServer(asked, (env) => answer(IDS, { ...env, PITH_TOKEN: '', PITH_REGION: 'eu-west-1' }))).toEqual(
      NONE,
    );
    expect(asked).not.toHaveBeenCalled();
  });

  test('offers nothing that a shell would act on', async () => {
    const reply = JSON.stringify(['$(reboot)', 'a b', 'x\ny', 'plain'].map((id) => ({ id })));
    const { stdout } = await withServer(
      (_, response) => response.end(reply),
      (env) => answer(IDS, env),
    );
    expect(stdout).toBe('words:\nplain\n\n');
  });
});
