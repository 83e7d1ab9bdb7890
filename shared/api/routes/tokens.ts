import { z } from 'zod';
import {
  type ConsumerToken,
  issueConsumerToken,
  listConsumerTokens,
  revokeConsumerToken,
} from '../../access/consumer-tokens';
import { ROLES, reachesAll } from '../../access/principal';
import { API_TOKENS, type ApiToken, apiTokenKey, issueToken } from '../../access/tokens';
import { toArray } from '../../collections';
import { Conflict, NotFound, PithError } from '../../errors';
import { getRepository } from '../../repositories/records';
import type { Services } from '../../services';
import { list, moment, text } from '../fields';
import { pageByOffset } from '../paging';
import { type ApiRequest, route } from '../route';

export type TokenView = ReturnType<typeof apiTokenView> | ReturnType<typeof consumerTokenView>;

const MAX_REPOSITORIES_A_TOKEN = 200;

const idOf = (hash: string): string => hash.slice(0, 12);

const apiTokenView = ({ hash, name, role, repoIds, created, expires }: ApiToken) => ({
  id: idOf(hash),
  name,
  role,
  repo_ids: repoIds ?? null,
  created,
  expires: expires ?? null,
});

const consumerTokenView = ({ hash, name, repositories, created, expires }: ConsumerToken) => ({
  id: idOf(hash),
  name,
  repo_ids: repositories.map(({ id }) => id),
  created,
  expires: expires ?? null,
});

const name = z
  .string()
  .regex(/^(?!admin$)[A-Za-z0-9][\w.@+-]{0,99}$/, 'expected up to 100 letters, digits and . _ - @ +, and not "admin"');
const repoIds = list(text(200), MAX_REPOSITORIES_A_TOKEN).refine(
  (ids) => ids.length > 0,
  'expected at least one repository',
);
const expires = moment('end')
  .refine((time) => Date.parse(time) > Date.now(), 'expected a time in the future')
  .optional();

const listApiTokens = ({ table }: Services): Promise<ApiToken[]> => toArray(table.query<ApiToken>(API_TOKENS));

async function visibleConsumerTokens({
  services,
  principal,
}: Pick<ApiRequest, 'services' | 'principal'>): Promise<ConsumerToken[]> {
  return (await listConsumerTokens(services)).filter(({ repositories }) =>
    reachesAll(
      principal,
      repositories.map(({ id }) => id),
    ),
  );
}

function requireFreeName(tokens: readonly { name: string }[], wanted: string): void {
  if (tokens.some((token) => token.name === wanted)) throw new Conflict(`A token named [${wanted}] already exists`);
}

function pick<T extends { name: string; hash: string }>(tokens: readonly T[], idOrName: string): T {
  const [token, other] = tokens.filter((candidate) => candidate.name === idOrName || idOf(candidate.hash) === idOrName);
  if (!token) throw new NotFound(`There is no token [${idOrName}]`);
  if (other) throw new PithError(`Several tokens are named [${idOrName}]; give the id of one`);
  return token;
}

export const tokenRoutes = [
  route({
    method: 'GET',
    path: 'tokens/',
    summary: 'List API tokens',
    access: 'admin',
    handle: async ({ services, cursor }) => pageByOffset((await listApiTokens(services)).map(apiTokenView), cursor),
  }),
  route({
    method: 'POST',
    path: 'tokens/',
    summary: 'Issue an API token. Only this reply shows it',
    access: 'admin',
    body: z.strictObject({ name, role: z.enum(ROLES).default('read-only'), repo_ids: repoIds.optional(), expires }),
    status: 201,
    async handle({ services, body: { repo_ids: ids, ...grant } }) {
      requireFreeName(await listApiTokens(services), grant.name);
      await Promise.all(ids?.map((id) => getRepository(services, id)) ?? []);
      const { token, record } = await issueToken(services, { ...grant, repoIds: ids });
      return { ...apiTokenView(record), token };
    },
  }),
  route({
    method: 'DELETE',
    path: 'tokens/:token/',
    summary: 'Revoke an API token by its id or name',
    access: 'admin',
    async handle({ services, params }) {
      const token = pick(await listApiTokens(services), params.token);
      await services.table.delete(apiTokenKey(token.hash));
      return apiTokenView(token);
    },
  }),
  route({
    method: 'GET',
    path: 'consumer_tokens/',
    summary: 'List consumer tokens',
    access: 'write',
    handle: async (request) =>
      pageByOffset((await visibleConsumerTokens(request)).map(consumerTokenView), request.cursor),
  }),
  route({
    method: 'POST',
    path: 'consumer_tokens/',
    summary: 'Issue a token with which dnf reads private repositories. Only this reply shows it',
    access: 'write',
    body: z.strictObject({ name, repo_ids: repoIds, expires }),
    changes: ({ body }) => body.repo_ids,
    status: 201,
    async handle({ services, body: { repo_ids: ids, ...grant } }) {
      requireFreeName(await listConsumerTokens(services), grant.name);
      const repositories = (await Promise.all(ids.map((id) => getRepository(services, id)))).map(({ id, uid }) => ({
        id,
        uid,
      }));
      const { token, record } = await issueConsumerToken(services, { ...grant, repositories });
      return { ...consumerTokenView(record), token };
    },
  }),
  route({
    method: 'DELETE',
    path: 'consumer_tokens/:token/',
    summary: 'Revoke a consumer token by its id or name',
    access: 'write',
    async handle(request) {
      const token = pick(await visibleConsumerTokens(request), request.params.token);
      await revokeConsumerToken(request.services, token);
      return consumerTokenView(token);
    },
  }),
];
