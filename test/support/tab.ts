import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CLI } from './server';
import { runOk, scratchDir } from './tools';

/** Types each line into an interactive shell on a pseudo-terminal, then Tab, and then has the shell echo the line. */
const DRIVER = `
import json, os, pty, re, sys
setup, lines, shell = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3:]
pid, terminal = pty.fork()
if pid == 0:
    os.execvp(shell[0], shell)
def enter(keys):
    os.write(terminal, keys.encode() + b'\\n')
    screen = b''
    while not (found := re.search(rb'@42@(.*?)@42@.*ready>', screen, re.S)):
        screen += os.read(terminal, 65536)
    return found[1].decode()
enter(setup + '; PS1=rea"dy>"; show() { echo "@$((6*7))@$*@$((6*7))@"; }; show')
print(json.dumps([enter(line + '\\t\\x01show ') for line in lines]))
os.close(terminal)
`;

const SHELLS = {
  bash: { args: ['--norc', '--noprofile', '-i'], setup: 'eval "$(pith completion bash)"' },
  zsh: {
    args: ['-f', '-i'],
    setup: 'bindkey -e; autoload -U compinit; compinit -u -D; eval "$(pith completion zsh)"',
  },
};

/** Needs python3 and the shell. Gives each line as it is after one Tab. */
export async function afterTab(shell, lines, { env, cwd }) {
  const bin = join(scratchDir(), 'bin');
  mkdirSync(bin);
  for (const name of ['pith', 'pulp-admin']) symlinkSync(CLI, join(bin, name));
  const { args, setup } = SHELLS[shell];
  const own = { PATH: `${bin}:${process.env.PATH}`, TERM: 'xterm', INPUTRC: '/dev/null', HISTFILE: '/dev/null' };
  const driver = ['-c', DRIVER, setup, JSON.stringify(lines), shell, ...args];
  return JSON.parse(await runOk('python3', driver, { cwd, env: { ...env, ...own } }));
}
