import { command } from '../framework/command';
import { table } from '../framework/options';
import { oneLine } from '../output/printable';

export const findCommands = [
  command({
    path: 'find',
    summary: 'say which repositories hold a package, an erratum or a fix for a CVE',
    notes:
      'The name may be a glob with *, ? and [...], in any letter case. Quote it, so that the shell leaves it alone.',
    operands: '<name>',
    options: { table },
    examples: ['openssl', 'RHSA-2024:1234', 'CVE-2024-3094', "'python3-*' --table"],
    async run({ client, out, options, operands: [term = ''] }) {
      const holdings = await client.list('content/find/', { query: { q: term } });
      if (options.table) {
        return out.table(
          [
            { header: 'repository', cell: (row) => row.repo_id },
            { header: 'unit', cell: (row) => row.label },
            { header: 'type', cell: (row) => row.unit_type_id + (row.retracted ? ', retracted' : '') },
            { header: 'version', cell: (row) => row.repo_version },
            { header: 'published', cell: (row) => (row.published ? 'yes' : 'no') },
          ],
          holdings,
        );
      }
      const width = holdings.reduce((most, { repo_id }) => Math.max(most, repo_id.length), 0);
      for (const { repo_id, label, unit_type_id, repo_version, published, retracted } of holdings) {
        out.line(
          `${repo_id.padEnd(width)}  ${oneLine(label)}  (${unit_type_id}; repository version ${repo_version}${published ? '' : ', not published'})${retracted ? '  retracted' : ''}`,
        );
      }
      if (holdings.length === 0) out.line(`No repository holds ${term}.`);
      return holdings;
    },
  }),
];
