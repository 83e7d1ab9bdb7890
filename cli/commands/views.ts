import type { ExplanationView } from '../../shared/api/routes/views';
import type { ViewRules } from '../../shared/formats/declared/view-rules';
import { readUserText } from '../files';
import { command } from '../framework/command';
import { repoId, table } from '../framework/options';
import { oneLine } from '../output/printable';
import { indented } from '../summaries/change';
import { EXPLANATION_COLUMNS } from '../tables/units';

/** For `--view`. Null unsets the rules. */
export async function readViewRules(path: string | null | undefined): Promise<ViewRules | null | undefined> {
  if (!path) return path === undefined ? undefined : null;
  const [{ WrittenDocument }, { viewRules }] = await Promise.all([
    import('../../shared/formats/declared/document'),
    import('../../shared/formats/declared/view-rules'),
  ]);
  return new WrittenDocument(await readUserText(path), path === '-' ? 'The standard input' : path).read(viewRules);
}

function headingOf(explanation: ExplanationView) {
  const { unit_type_id: type, label, source_repo_id, source_snapshot, source_date, chosen, held } = explanation;
  const date = source_date ? ` as of ${source_date}` : '';
  const source =
    source_repo_id && ` from ${source_snapshot ? `snapshot [${source_snapshot}] of ` : ''}[${source_repo_id}]${date}`;
  const pending = chosen === held ? '' : ` at the next sync; ${held ? 'in' : 'out'} until then`;
  return `${type} ${label}${source ?? ''}: ${chosen ? 'in' : 'out'}${pending}`;
}

export const viewCommands = [
  command({
    path: 'rpm repo explain',
    summary: 'say why a package, a module or an erratum is in a view or out of it',
    notes: 'The name may be a glob, one build such as httpd-2.4.57-5.el9, a stream such as nodejs:20, or a CVE id.',
    options: { repoId, table },
    operands: '<name>',
    examples: ['--repo-id security openssl', '--repo-id security RHSA-2026:1234'],
    async run({ client, out, options, operands: [name = ''] }) {
      const params = { repoId: options.repoId };
      const explanations = await client.get('repositories/:repoId/explain/', { params, query: { name } });
      if (options.table) return out.table(EXPLANATION_COLUMNS, explanations);
      for (const explanation of explanations)
        out.line(`${oneLine(headingOf(explanation))}\n${indented(explanation.reasons)}`);
      return explanations;
    },
  }),
];
