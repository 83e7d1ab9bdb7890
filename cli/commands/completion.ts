import { command } from '../framework/command';

const HOW_TO_LOAD = {
  bash: 'Put this into ~/.bashrc: eval "$(pith completion bash)"',
  zsh: 'Put this into ~/.zshrc, after compinit: eval "$(pith completion zsh)"',
};

const completionCommand = (shell: keyof typeof HOW_TO_LOAD) =>
  command({
    path: `completion ${shell}`,
    summary: `print the script with which ${shell} completes commands, flags and ids`,
    notes: HOW_TO_LOAD[shell],
    options: {},
    examples: [shell === 'bash' ? '> ~/.local/share/bash-completion/completions/pith' : '> "$fpath[1]/_pith"'],
    async run({ out, root }) {
      // The script sets this when it asks.
      const line = process.env.PITH_COMPLETE;
      const text = line
        ? await (await import('../completion/answer')).answerFor(root, line)
        : (await import('../completion/scripts')).SCRIPTS[shell];
      out.line(text);
      return { script: text };
    },
  });

export const completionCommands = [completionCommand('bash'), completionCommand('zsh')];
