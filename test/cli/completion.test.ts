import { wordsOf } from '../../cli/completion/words';
import { runInProcess } from '../support/in-process';

test.each([
  ['pith ', ['pith', '']],
  [`pith  -m 'a b' --note="c \\" d" e\\ f`, ['pith', '-m', 'a b', '--note=c " d', 'e f']],
  ["pith '' \\\n 'zo", ['pith', '', 'zo']],
])('%j has the words %j', (line, words) => expect(wordsOf(line)).toEqual(words));

async function offered(line) {
  const { stdout } = await runInProcess('completion bash', { PITH_COMPLETE: line });
  const [head, ...lines] = stdout.trimEnd().split('\n');
  return { head, words: lines.map((one) => one.split(':')[0]) };
}

test.each([
  ['pith rpm repo sync ', 'words:', ['run', 'status', 'schedules']],
  ['pith -p rpm --json completion z', 'words:z', ['bash', 'zsh']],
  ['pith tasks cancel --', 'words:--', ['--task-id', '--json', '--help']],
  ['pith token create --ro ', 'words:', ['read-only', 'publisher', 'admin']],
  ['pith rpm repo update --private=t', 'words:t', ['true', 'false']],
  ['pith rpm repo uploads rpm -f bu', 'files:bu', []],
  ['pith --config ', 'files:', []],
  ['pith rpm repo import ', 'files:', []],
  ['pith rpm repo update --relative-url ', 'words:', []],
  ['pith rpm repo create --repo-id ', 'words:', []],
  ['pith nonsense ', 'words:', []],
])('"%s" offers %s %j', async (line, head, words) => expect(await offered(line)).toEqual({ head, words }));

test('flags follow one whose value may be left out', async () => {
  expect((await offered('pith rpm repo update --private --fe')).words).toContain('--feed');
});
