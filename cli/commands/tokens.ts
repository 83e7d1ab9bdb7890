import type { TokenView } from '../../shared/api/routes/tokens';
import { CliError, EXIT } from '../errors';
import { type CommandSpec, command, type Session } from '../framework/command';
import { choice, id, list, required, table, text } from '../framework/options';
import { afterDuration } from '../framework/quantities';
import { plural } from '../output/records';
import type { Column } from '../output/table';
import { field } from '../tables/fields';
import { timeOf } from './criteria';

const name = required(text('name', 'what it is for; tasks record it'));
const expires = text(
  'date|duration',
  'when it stops working, such as 2026-12-31, 12h, 90d, 6mo or 1y; never by default',
);

/** An older server sends no `deleted_repo_ids`. */
const tokenRecord = (token: TokenView) => ({
  ...token,
  deleted_repo_ids: token.deleted_repo_ids?.length ? token.deleted_repo_ids : undefined,
});

const tokenColumns = (hasRole: boolean): Column<TokenView & { role?: string }>[] => [
  field('name'),
  field('id'),
  ...(hasRole ? [field<{ role?: string }>('role')] : []),
  field('created'),
  { header: 'expires', cell: (token) => token.expires ?? 'never' },
  { header: 'repositories', cell: (token) => token.repo_ids?.join(',') ?? '*' },
];

async function expiryOf(given: string | undefined, out: Session['out']): Promise<string | undefined> {
  if (given === undefined) return undefined;
  const end = afterDuration(given, new Date());
  if (!end) {
    return timeOf(given, '--expires', 'end').catch((error: Error) => {
      throw new CliError(`${error.message}. It also takes a duration with its unit, such as 12h, 90d, 6mo or 1y`);
    });
  }
  if (!(end.getUTCFullYear() <= 9999)) throw new CliError(`--expires ${given} is too far off; leave it out for never`);
  const [, count] = /^\D*(\d+) *m$/i.exec(given.trim()) ?? [];
  if (count)
    out.warn(`--expires ${given} is taken as ${plural(Number(count), 'minute')}. For months, write ${count}mo`);
  return end.toISOString();
}

function showIssued({ out }: Session, issued: TokenView): TokenView {
  out.record(tokenRecord(issued));
  out.line('Keep the token now: it is not shown again.');
  return issued;
}

function listAndRevoke(section: string, path: 'tokens/' | 'consumer_tokens/', what: string): CommandSpec[] {
  return [
    command({
      path: `${section} list`,
      summary: `list ${what}s`,
      options: { table },
      examples: [''],
      async run({ client, out, options }) {
        const tokens = await client.list(path);
        if (options.table) return out.table(tokenColumns(path === 'tokens/'), tokens);
        out.title('Tokens');
        for (const token of tokens) out.record(tokenRecord(token));
        return tokens;
      },
    }),
    command({
      path: `${section} revoke`,
      summary: `revoke one ${what}`,
      options: { name: text('name', 'its name'), id: id('or its id') },
      examples: ['--name build-hosts'],
      async run({ client, out, options }) {
        const which = options.id ?? options.name;
        if (!which) throw new CliError('Give --name or --id', EXIT.usage);
        const token = await client.delete(`${path}:token/`, { params: { token: which } });
        out.line(`Token [${token.name}] successfully revoked`);
        return token;
      },
    }),
  ];
}

export const tokenCommands = [
  command({
    path: 'token create',
    summary: 'issue an API token',
    notes: 'A publisher is for CI jobs: it may upload, sync and publish, but not delete, force or change settings.',
    options: {
      name,
      role: choice(['read-only', 'publisher', 'admin'], 'read-only by default'),
      repoId: list('id', 'limit it to these repositories; a later one with the same id needs a new token'),
      expires,
    },
    examples: ['--name monitoring', '--name release-job --role publisher --repo-id testing,stable --expires 90d'],
    async run(session) {
      const { client, out, options } = session;
      const body = {
        name: options.name,
        role: options.role,
        repo_ids: options.repoId,
        expires: await expiryOf(options.expires, out),
      };
      return showIssued(session, await client.post('tokens/', { body }));
    },
  }),
  ...listAndRevoke('token', 'tokens/', 'API token'),
  command({
    path: 'consumer-token create',
    summary: 'issue a token with which dnf or zypper reads private repositories',
    notes: 'It is the password, with any username. "rpm repo config --token-file" writes it into a .repo file.',
    options: { name, repoId: required(list('id', 'the repositories that it opens')), expires },
    examples: ['--name build-hosts --repo-id baseos,appstream --expires 2026-12-31'],
    async run(session) {
      const { client, out, options } = session;
      const body = { name: options.name, repo_ids: options.repoId, expires: await expiryOf(options.expires, out) };
      return showIssued(session, await client.post('consumer_tokens/', { body }));
    },
  }),
  ...listAndRevoke('consumer-token', 'consumer_tokens/', 'consumer token'),
];
