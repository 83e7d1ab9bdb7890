import { command } from '../framework/command';
import { oneLine } from '../output/printable';

export const findCommands = [
  command({
    path: 'find',
    summary: 'say which repositories hold a package, an erratum or a fix for a CVE',
    operands: '<name>',
    options: {},
    examples: ['openssl', 'RHSA-2024:1234', 'CVE-2024-3094'],
    async run({ client, out, operands: [term = ''] }) {
      const holdings = await client.list('content/find/', { query: { q: term } });
      const width = holdings.reduce((most, { repo_id }) => Math.max(most, repo_id.length), 0);
      for (const { repo_id, label, unit_type_id, repo_version, published } of holdings) {
        out.line(
          `${repo_id.padEnd(width)}  ${oneLine(label)}  (${unit_type_id}; repository version ${repo_version}${published ? '' : ', not published'})`,
        );
      }
      if (holdings.length === 0) out.line(`No repository holds ${term}.`);
      return holdings;
    },
  }),
];
