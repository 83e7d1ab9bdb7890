#!/usr/bin/env node
import { basename } from 'node:path';
import { COMMANDS, SECTIONS } from './commands';
import { runProgram } from './framework/program';

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // The reader of a pipe has left. The command goes on, so that its exit code still tells how it ended.
  if (error.code !== 'EPIPE') throw error;
});

const name = basename(process.argv[1] ?? '') === 'pulp-admin' ? 'pulp-admin' : 'pith';

void runProgram({ name, commands: COMMANDS, sections: SECTIONS }, process.argv.slice(2)).then((exitCode) => {
  process.exitCode = exitCode;
});
