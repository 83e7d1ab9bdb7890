import { randomBytes } from 'node:crypto';
import pMap from 'p-map';
import { sha256 } from '../../checksum';
import { optionalSetting } from '../../environment';
import { Unauthorized } from '../../errors';
import type { Services } from '../../platform/services/services';
import type { Key } from '../../platform/services/table';
import { DAY, isoTime } from '../../time';
import { findRepository } from '../repositories/records';
import type { Repository } from '../repositories/repository';
import type { Principal, RepositoryRef, Role } from './principal';
import { LOOKUPS_AT_ONCE } from './reach';
import { getSession, isSessionToken } from './sessions';

export interface ApiToken {
  name: string;
  role: Role;
  /** The repositories that it is limited to. Absent if it is for all. */
  repoIds?: string[];
  /** The uids of `repoIds`, in the same order. A token of the first release gets them when it is next used. */
  repoUids?: string[];
  /** The token's SHA-256. The token itself is kept nowhere. */
  hash: string;
  created: string;
  expires?: string;
}

export const API_TOKENS = 'token';
export const apiTokenKey = (hash: string): Key => ({ pk: API_TOKENS, sk: hash });

export async function issueToken(
  { table }: Services,
  grant: Omit<ApiToken, 'hash' | 'created'>,
): Promise<{ token: string; record: ApiToken }> {
  const token = `pith_${randomBytes(24).toString('hex')}`;
  const record: ApiToken = { ...grant, hash: sha256(token), created: isoTime() };
  // The record outlives the token's expiry by a day, so that its holder is told why it stopped working.
  const ttl = grant.expires === undefined ? undefined : Math.floor((Date.parse(grant.expires) + DAY) / 1000);
  await table.put(apiTokenKey(record.hash), { ...record, ttl });
  return { token, record };
}

/** Stands for a repository that the token does not reach: no real uid equals it. */
const NO_UID = '-';

/** The uid that a token of the first release means by a repository's id: it reaches none that was created since. */
const inheritedUid = (repository: Repository | undefined): string =>
  repository && !repository.boundByUid ? repository.uid : NO_UID;

/** What a token is limited to. `current` gives the repository that has an id now. */
export function repositoriesOf(
  { repoIds, repoUids }: ApiToken,
  current: (id: string) => Repository | undefined,
): RepositoryRef[] | undefined {
  return repoIds?.map((id, index) => ({ id, uid: repoUids?.[index] ?? inheritedUid(current(id)) }));
}

/**
 * Gives a token of the first release the uids of its repositories. They are stored, so that later requests look
 * nothing up, and the token still sees its tasks once a repository is gone.
 */
async function withUids(services: Services, token: ApiToken): Promise<ApiToken> {
  if (!token.repoIds || token.repoUids) return token;
  const repoUids = (await pMap(token.repoIds, (id) => findRepository(services, id), LOOKUPS_AT_ONCE)).map(inheritedUid);
  await services.table.update(apiTokenKey(token.hash), {
    update: 'SET #repoUids = :repoUids',
    // Without `attribute_exists`, this would bring back a token that has just been revoked.
    condition: 'attribute_exists(#pk) AND attribute_not_exists(#repoUids)',
    values: { ':repoUids': repoUids },
  });
  return { ...token, repoUids };
}

/** A Bearer token, or the password of Basic authentication under any user name. */
function tokenOf(authorization: string): string | undefined {
  const [, scheme, value = ''] = /^(bearer|basic) +(.+)$/i.exec(authorization.trim()) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

async function holderOf(services: Services, hash: string): Promise<Principal> {
  if (hash === optionalSetting('adminTokenHash')) return { name: 'admin', role: 'admin' };
  const record = await services.table.get<ApiToken>(apiTokenKey(hash));
  if (!record) throw new Unauthorized('The token is not valid: it is mistyped, revoked, or for another server');
  const { name, role, created, expires } = record;
  if (expires !== undefined && Date.parse(expires) <= Date.now()) {
    throw new Unauthorized(`The token [${name}] expired at ${expires}`);
  }
  const { repoIds, repoUids } = await withUids(services, record);
  return { name, role, token: { hash, created }, expires, repoIds, repoUids };
}

export async function authenticate(services: Services, authorization: string | undefined): Promise<Principal> {
  const token = tokenOf(authorization ?? '');
  if (!token) throw new Unauthorized('This request needs a token, as a Bearer token or as the Basic password');
  if (!isSessionToken(token)) return holderOf(services, sha256(token));
  const { tokenHash, expires } = await getSession(services, token);
  return { ...(await holderOf(services, tokenHash)), expires, session: sha256(token) };
}
