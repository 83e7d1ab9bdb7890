import { COMMANDS, SECTIONS } from '../../cli/commands';
import { runProgram } from '../../cli/framework/program';
import { splitWords } from './server';

/** Runs the CLI's source in this process, which costs far less than starting it. Only one may run at a time. */
export async function runInProcess(line, env = {}) {
  const output = { stdout: '', stderr: '' };
  const spies = Object.keys(output).map((name) =>
    jest.spyOn(process[name], 'write').mockImplementation((text) => {
      output[name] += text;
      return true;
    }),
  );
  // TERM, since a developer's own standard output may be a terminal.
  const replaced = jest.replaceProperty(process, 'env', { ...process.env, TERM: 'dumb', ...env });
  try {
    const code = await runProgram({ name: 'pith', commands: COMMANDS, sections: SECTIONS }, splitWords(line));
    return { code, ...output };
  } finally {
    for (const spy of spies) spy.mockRestore();
    replaced.restore();
  }
}
