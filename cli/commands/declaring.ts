import { CliError, EXIT } from '../errors';
import { command } from '../framework/command';
import { pairs, repeated, required, short, text, toggle } from '../framework/options';
import { yes } from '../guarded';
import { message } from './message';

const file = short('f', required(text('file', 'the description, in YAML or JSON; "-" is standard input')));

export const declaringCommands = [
  command({
    path: 'plan',
    summary: 'show what applying a file would change',
    options: {
      file,
      prune: toggle('count what "apply --prune" would delete as changes'),
      exitCode: toggle('exit with 2 if anything would change'),
    },
    examples: ['-f el9.yaml', '-f el9.yaml --exit-code'],
    run: async (session) => (await import('../declared/reconcile')).runPlan(session, session.options),
  }),
  command({
    path: 'apply',
    summary: 'create and update the repositories, views, schedules, groups and default proxy of a file',
    notes: 'A mistake in the file changes nothing, and neither does applying it twice.',
    options: {
      file,
      sync: toggle("then sync the file's mirrors, and build its views after their sources"),
      prune: toggle('delete what the file created and no longer has, unless it is protected or in use'),
      message: { ...message, help: 'with --sync: why; it is kept with the versions and the tasks' },
      yes,
    },
    examples: ['-f el9.yaml --sync', '-f el9.yaml --prune'],
    run: async (session) => (await import('../declared/reconcile')).runApply(session, session.options),
  }),
  command({
    path: 'dump',
    summary: 'print a file that describes the installation, or mirrors of what .repo files name',
    notes: 'Secrets are written as references to variables.',
    options: {
      fromRepoFiles: repeated(text('path', 'a .repo file or a folder of them, to read in place of a server')),
      var: pairs('name=value', 'the value of a variable in those files, such as releasever=9'),
      includeDisabled: toggle('also mirror the repositories that have enabled=0'),
    },
    operands: '[more .repo files...]',
    examples: ['> site.yaml', '--from-repo-files /etc/yum.repos.d --var releasever=9 > host.yaml'],
    async run({ client, out, options, operands }) {
      const { fromRepoFiles: paths, var: variables, includeDisabled } = options;
      if (paths.length > 0)
        return (await import('../host/dump-host')).dumpHost(out, [...paths, ...operands], variables, includeDisabled);
      if (operands.length + variables.length > 0 || includeDisabled)
        throw new CliError('Paths, --var and --include-disabled need --from-repo-files', EXIT.usage);
      const { yaml, warnings } = await client.get('description/');
      out.warn(...warnings);
      out.line(yaml.replace(/\n$/, ''));
      return out.json ? (await import('../../shared/formats/declared/write-description')).readBack(yaml) : undefined;
    },
  }),
];
