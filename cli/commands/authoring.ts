import { CliError, EXIT } from '../errors';
import { readUserFile } from '../files';
import { command, type Session } from '../framework/command';
import { bool, hidden, integer, repeated, repoId, required, short, text, toggle, value } from '../framework/options';
import { printPublishing } from '../summaries/change';
import { COMPLETED, importItems } from '../transfer/upload-files';
import { publish } from './curation';
import { message } from './message';

const MAX_CSV_BYTES = 2 << 20;

async function author(
  session: Session & { options: { repoId: string; publish: boolean; message?: string } },
  type: string,
  metadata: Record<string, unknown>,
) {
  const { out, options } = session;
  out.title('Unit Upload');
  out.line(`Extracting necessary metadata for each request...\n${COMPLETED}`);
  const task = await importItems(session, options.repoId, [{ type, metadata }], options);
  printPublishing(session, task);
  return task;
}

const common = { repoId, publish, message, verbose: hidden(short('v', toggle(''))) };

const named = {
  ...common,
  name: short('n', required(text('text', 'its name'))),
  description: short('d', required(text('text', 'its description'))),
  displayOrder: integer('where installers list it; 0 by default'),
};

const namedFields = ({
  name,
  description,
  displayOrder = 0,
}: {
  name: string;
  description: string;
  displayOrder?: number;
}) => ({ name, description, display_order: displayOrder });

const groups = short('g', repeated(text('id', 'a package group in it')));

function conditional(given: string, flag: string): string[] {
  const pair = given.split(':').map((name) => name.trim());
  if (pair.length !== 2 || pair.includes(''))
    throw new CliError(`${flag} must look like package:required-package, not "${given}"`);
  return pair;
}

export const authoringCommands = [
  command({
    path: 'rpm repo uploads erratum',
    summary: 'create an erratum',
    notes:
      'The package CSV has the columns name, version, release, epoch, arch, filename, checksum, checksum_type, src.\nThe reference CSV has href, type, id, title. To replace an erratum, give a later --updated or a higher --version.',
    options: {
      ...common,
      erratumId: short('i', required(text('id', 'its id'))),
      title: short('n', required(text('text', 'its title'))),
      description: short('d', required(text('text', 'its description'))),
      version: required(text('text', "the erratum's own version")),
      release: required(text('text', 'the release that it is for')),
      type: short('t', required(text('text', 'security, bugfix or enhancement'))),
      status: short('s', required(text('text', 'such as final'))),
      updated: short('u', required(text('date', 'when it last changed'))),
      issued: required(text('date', 'when it was issued')),
      pkglistCsv: short('p', required(text('path', 'its packages'))),
      from: required(text('text', "its issuer's address")),
      referenceCsv: short('r', text('path', 'its references')),
      pushcount: integer('how often it has been pushed; 1 by default'),
      severity: text('text', 'Critical, Important, Moderate or Low'),
      rights: text('text', 'its copyright'),
      summary: text('text', 'its summary'),
      solution: text('text', 'how to apply it'),
      rebootSuggested: bool('a reboot should follow'),
      restartSuggested: bool('the application should be restarted'),
      reloginSuggested: bool('users should log in again'),
    },
    examples: [
      '--repo-id own -i OWN-2025:1 -n "Fix for tool" -d "Mends a crash." --version 1 --release el9 \\\n    -t bugfix -s final -u 2025-03-01 --issued 2025-03-01 -p packages.csv --from team@example.com',
    ],
    async run(session) {
      const {
        repoId: _repoId,
        publish: _publish,
        message: _message,
        verbose: _verbose,
        erratumId,
        pkglistCsv,
        referenceCsv,
        pushcount = 1,
        rebootSuggested,
        restartSuggested,
        reloginSuggested,
        ...fields
      } = session.options;
      const { readPackageCsv, readReferenceCsv } = await import('../../shared/formats/repodata/erratum-csv');
      return author(session, 'erratum', {
        ...fields,
        id: erratumId,
        pushcount,
        reboot_suggested: rebootSuggested,
        restart_suggested: restartSuggested,
        relogin_suggested: reloginSuggested,
        pkglist: [
          {
            name: fields.release,
            short: '',
            packages: readPackageCsv(await readUserFile(pkglistCsv, MAX_CSV_BYTES), pkglistCsv),
          },
        ],
        references: referenceCsv ? readReferenceCsv(await readUserFile(referenceCsv, MAX_CSV_BYTES), referenceCsv) : [],
      });
    },
  }),
  command({
    path: 'rpm repo uploads group',
    summary: 'create a package group',
    options: {
      groupId: short('i', required(text('id', 'its id'))),
      ...named,
      mandName: repeated(text('package', 'a mandatory package')),
      optName: repeated(text('package', 'an optional package')),
      defaultName: short('p', repeated(text('package', 'a default package'))),
      condName: repeated(value('package:required', 'a package that is installed if another is', conditional)),
      langonly: text('language', 'the only language that it is for'),
      default: bool('installers select it'),
      userVisible: bool('dnf lists it without --hidden'),
    },
    examples: ['--repo-id own -i tools -n Tools -d "Our tools" --mand-name tool --opt-name tool-doc --user-visible'],
    run(session) {
      const { options } = session;
      return author(session, 'group', {
        ...namedFields(options),
        id: options.groupId,
        mandatory_package_names: options.mandName,
        optional_package_names: options.optName,
        default_package_names: options.defaultName,
        conditional_package_names: options.condName,
        langonly: options.langonly,
        default: options.default,
        user_visible: options.userVisible,
      });
    },
  }),
  command({
    path: 'rpm repo uploads category',
    summary: 'create a package category',
    options: { categoryId: short('i', required(text('id', 'its id'))), ...named, group: groups },
    examples: ['--repo-id own -i apps -n Applications -d "Our applications" -g tools'],
    run: (session) =>
      author(session, 'category', {
        ...namedFields(session.options),
        id: session.options.categoryId,
        packagegroupids: session.options.group,
      }),
  }),
  command({
    path: 'rpm repo uploads environment',
    summary: 'create a package environment',
    options: { environmentId: short('i', required(text('id', 'its id'))), ...named, group: groups },
    examples: ['--repo-id own -i builder -n Builder -d "A build host" -g tools'],
    run: (session) =>
      author(session, 'environment', {
        ...namedFields(session.options),
        id: session.options.environmentId,
        group_ids: session.options.group,
      }),
  }),
  command({
    path: 'rpm repo uploads langpacks',
    summary: "set a repository's langpacks",
    options: {
      ...common,
      name: short('n', repeated(text('package', 'a package'))),
      install: short('i', repeated(text('pattern', "its language packs' name, with %s for the language"))),
    },
    examples: ['--repo-id own --name hyphen --install hyphen-%s'],
    run(session) {
      const { name: names, install } = session.options;
      if (names.length === 0 || names.length !== install.length)
        throw new CliError('Give one --install for each --name, and at least one of each', EXIT.usage);
      return author(session, 'langpacks', { matches: names.map((name, index) => ({ name, install: install[index] })) });
    },
  }),
];
