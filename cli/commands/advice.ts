import type { AdviceView } from '../../shared/api/routes/advice';
import { listSome } from '../../shared/collections';
import { SEVERITIES, severityRank } from '../../shared/formats/repodata/severity';
import { MAX_INSTALLED_LIST_BYTES } from '../../shared/protocol';
import { CliError, EXIT } from '../errors';
import { decodeUserText, readUserFile } from '../files';
import { command } from '../framework/command';
import { choice, id, list, short, table, text } from '../framework/options';
import type { Output } from '../output/output';
import { oneLine } from '../output/printable';
import { plural } from '../output/records';
import { ADVICE_COLUMNS } from '../tables/units';

const THRESHOLDS = [...SEVERITIES.toReversed(), 'security', 'any'] as const;

type Threshold = (typeof THRESHOLDS)[number];
type Erratum = AdviceView['errata'][number];

const isSecurity = ({ type }: Erratum): boolean => type === 'security';
const errataCount = (count: number): string => `${count} ${count === 1 ? 'erratum' : 'errata'}`;

function reaches(erratum: Erratum, threshold: Threshold): boolean {
  if (threshold === 'any') return true;
  return isSecurity(erratum) && (threshold === 'security' || severityRank(erratum.severity) >= severityRank(threshold));
}

function printAdvice(out: Output, { errata, updates, modules, installed_count }: AdviceView): void {
  for (const { id, type, severity, title, cves, packages } of errata) {
    const kind = [severityRank(severity) >= 0 && severity, type].filter(Boolean).join(' ');
    out.line(oneLine([id, kind, title].filter(Boolean).join('  ')));
    if (cves.length > 0) out.line(`  CVEs:     ${cves.join(', ')}`);
    out.line(`  Packages: ${oneLine(packages.join(', '))}`);
  }
  if (updates.length > 0) out.line('\nPackages to update:');
  for (const { name, arch, installed, needed, available } of updates)
    out.line(oneLine(`  ${name}.${arch}  ${installed} -> ${available ?? `${needed} (not offered)`}`));
  if (updates.length > 0) out.line();
  if (modules.length > 0) out.line(`Enabled streams: ${oneLine(modules.join(', '))}`);
  const packages = plural(installed_count, 'installed package');
  out.line(
    errata.length === 0
      ? `No errata apply to the ${packages}.`
      : `${errataCount(errata.length)} for the ${packages}, ${errata.filter(isSecurity).length} for security.`,
  );
}

function enforce(out: Output, advice: AdviceView, threshold: Threshold): void {
  const unrated = advice.errata.filter(
    (erratum) => isSecurity(erratum) && severityRank(erratum.severity) < 0 && !reaches(erratum, threshold),
  );
  const idsOf = (errata: Erratum[]): string => oneLine(listSome(errata.map(({ id }) => id)));
  if (unrated.length > 0)
    out.warn(`These security errata have no severity, so only --fail-on security counts them: ${idsOf(unrated)}`);
  const failing = advice.errata.filter((erratum) => reaches(erratum, threshold));
  if (failing.length === 0) return;
  throw new CliError(
    `--fail-on ${threshold}: ${errataCount(failing.length)}: ${idsOf(failing)}`,
    EXIT.taskFailed,
    advice,
  );
}

export const adviceCommands = [
  command({
    path: 'advise',
    summary: 'list the errata that apply to a host',
    notes:
      'It reads the output of "rpm -qa" or "dnf list installed" from standard input or --file, and compares it with what is published. Nothing about the host is stored.',
    options: {
      repoId: list('id', 'the repositories that the host uses'),
      groupId: id("in place of --repo-id: this group's members"),
      channel: id('with --group-id: what this channel serves'),
      release: id('with --group-id: what this release holds'),
      file: short('f', text('path', 'the list of installed packages')),
      module: list('name:stream', "the host's enabled module streams"),
      failOn: choice(
        THRESHOLDS,
        'exit with 1 if a security erratum at least this severe applies, any such, or any erratum',
      ),
      table,
    },
    examples: [
      '--repo-id baseos,appstream --module nodejs:20 < packages.txt',
      '--group-id el9 --channel prod --file packages.txt --fail-on important',
    ],
    async run({ client, out, options }) {
      const { repoId, groupId, channel, release, file = '-' } = options;
      if (!repoId && !groupId) throw new CliError('Give --repo-id or --group-id', EXIT.usage);
      if (options.file === undefined && process.stdin.isTTY)
        throw new CliError('Give --file, or pipe the list in: rpm -qa | pith advise ...', EXIT.usage);
      const bytes = await readUserFile(file, MAX_INSTALLED_LIST_BYTES);
      const installed = await decodeUserText(bytes, file === '-' ? 'The standard input' : file);
      const advice = await client.post('advice/', {
        body: { installed, modules: options.module, repo_ids: repoId, group_id: groupId, channel, release },
      });
      if (options.table) out.table(ADVICE_COLUMNS, advice.errata);
      else printAdvice(out, advice);
      out.warn(...advice.warnings);
      if (options.failOn) enforce(out, advice, options.failOn);
      return advice;
    },
  }),
];
