import { randomBytes } from 'node:crypto';
import type { Key } from '../aws/table';
import { sha256 } from '../checksum';
import { optionalSetting } from '../environment';
import { Unauthorized } from '../errors';
import type { Services } from '../services';
import { DAY, isoTime } from '../time';
import type { Principal } from './principal';

export interface ApiToken extends Principal {
  /** The token's SHA-256. The token itself is kept nowhere. */
  hash: string;
  created: string;
  expires?: string;
}

export const API_TOKENS = 'token';
export const apiTokenKey = (hash: string): Key => ({ pk: API_TOKENS, sk: hash });

export async function issueToken(
  { table }: Services,
  grant: Principal & { expires?: string },
): Promise<{ token: string; record: ApiToken }> {
  const token = `pith_${randomBytes(24).toString('hex')}`;
  const record: ApiToken = { ...grant, hash: sha256(token), created: isoTime() };
  // It outlives its expiry for a day, so that its holder is told why it stopped working.
  const ttl = grant.expires === undefined ? undefined : Math.floor((Date.parse(grant.expires) + DAY) / 1000);
  await table.put(apiTokenKey(record.hash), { ...record, ttl });
  return { token, record };
}

/** A Bearer token, or the password of Basic authentication under any user name. */
function tokenOf(authorization: string): string | undefined {
  const [, scheme, value = ''] = /^(bearer|basic) +(.+)$/i.exec(authorization.trim()) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

export async function authenticate({ table }: Services, authorization: string | undefined): Promise<Principal> {
  const token = tokenOf(authorization ?? '');
  if (!token) throw new Unauthorized('This request needs a token, as a Bearer token or as the Basic password');
  const hash = sha256(token);
  if (hash === optionalSetting('adminTokenHash')) return { name: 'admin', role: 'admin' };
  const record = await table.get<ApiToken>(apiTokenKey(hash));
  if (!record) throw new Unauthorized('The token is not valid: it is mistyped, revoked, or for another server');
  const { name, role, repoIds, expires } = record;
  if (expires !== undefined && Date.parse(expires) <= Date.now()) {
    throw new Unauthorized(`The token [${name}] expired at ${expires}`);
  }
  return { name, role, repoIds };
}
