import { nearest } from '../../shared/formats/text/nearest';
import { runInProcess } from '../support/in-process';

test.each([
  ['rpm repo sync --repo-id x', 'Did you mean "pith rpm repo sync run"?'],
  ['rpm repo publish --repo_id=x --bg', 'Did you mean "pith rpm repo publish run"?'],
  ['rpm repo export --repo x', 'Did you mean "pith rpm repo export run"?'],
  ['rpm repo sync --repo-id x status', 'Did you mean "pith rpm repo sync status"?'],
  [
    'rpm repo snapshots --repo-id x',
    'Did you mean "pith rpm repo snapshots list" or "pith rpm repo snapshots delete"?',
  ],
  ['rpm repo --repo-id x --proxy-pass=hunter2', 'Did you mean "pith rpm repo create" or "pith rpm repo update"?'],
  ['rpm repo content --repo-id x', 'Put one of these after "pith rpm repo content": rpm, srpm, drpm, errata'],
])('"%s" names the command that takes its flags', async (line, advice) => {
  const { code, stdout, stderr } = await runInProcess(line);
  expect([code, stdout]).toEqual([64, '']);
  expect(stderr).toMatch(/^error: unknown option '--repo[\w-]*'\n/);
  expect(stderr).toContain(`\n${advice}`);
  expect(stderr).not.toContain('hunter2');
});

test('a flag that no command of the section takes gets no such advice', async () => {
  expect((await runInProcess('rpm repo sync --colour')).stderr).not.toContain('pith rpm repo sync');
});

test.each([
  ['rpm repo update --repo-id a --repo-i b --repo_id=c', ['--repo-id']],
  [
    'rpm repo update --proxy-pass hunter2 --proxy-pass hunter3 --private --private=false',
    ['--proxy-pass', '--private'],
  ],
  ['-p hunter2 -p hunter3 rpm repo copy rpm -f a --from-repo-id b', ['--password', '--from-repo-id']],
  ['rpm repo update --note a=1 --note b=2 --skip srpm --skip drpm --trusted-key a --trusted-key b', []],
  ['rpm repo list --details --details', []],
])('"%s" warns of %j', async (line, flags) => {
  const { stderr } = await runInProcess(`${line} --help`);
  expect(stderr).toBe(
    flags.map((flag) => `Warning: ${flag} is given more than once, and only the last counts\n`).join(''),
  );
});

test('swapped letters are nearer than a shorter name that is a part', () => {
  expect(nearest('epel9-updaets', ['epel9', 'epel9-updates'])).toBe('epel9-updates');
});
