import { randomBytes } from 'node:crypto';
import { sha256 } from '../../checksum';
import { setting } from '../../environment';
import { PithError, Unauthorized } from '../../errors';
import type { Services } from '../../platform/services/services';
import type { Key } from '../../platform/services/table';
import { HOUR, isoTime, MINUTE } from '../../time';
import type { Principal } from './principal';

/** A browser's stand-in for an API token. That token is looked up on each request, so revoking it ends the session. */
interface Session {
  tokenHash: string;
  expires: string;
}

interface SignInCode {
  session: Session;
  expires: string;
}

const CODE_MILLISECONDS = 2 * MINUTE;
const SESSION_MILLISECONDS = 12 * HOUR;

const codeKey = (code: string): Key => ({ pk: 'sign-in-code', sk: sha256(code) });
const sessionKey = (hash: string): Key => ({ pk: 'session', sk: hash });
const secret = (): string => randomBytes(24).toString('hex');
const hasExpired = ({ expires }: { expires: string }): boolean => Date.parse(expires) <= Date.now();
const withTtl = <T extends { expires: string }>(item: T) => ({ ...item, ttl: Date.parse(item.expires) / 1000 });

export const isSessionToken = (token: string): boolean => /^pith_session_[0-9a-f]{48}$/.test(token);

export async function issueSignInCode(
  { table }: Services,
  principal: Principal,
): Promise<{ code: string; expires: string }> {
  // A session that asks for a code cannot prolong itself by it.
  const latest = principal.expires === undefined ? Number.POSITIVE_INFINITY : Date.parse(principal.expires);
  const after = (milliseconds: number): string => isoTime(Math.min(latest, Date.now() + milliseconds));
  const record: SignInCode = {
    session: { tokenHash: principal.token?.hash ?? setting('adminTokenHash'), expires: after(SESSION_MILLISECONDS) },
    expires: after(CODE_MILLISECONDS),
  };
  const code = secret();
  await table.put(codeKey(code), withTtl(record));
  return { code, expires: record.expires };
}

/** Uses the code up. Of two requests that bring it at once, only one deletes it. */
export async function beginSession({ table }: Services, code: string): Promise<{ token: string; expires: string }> {
  const record = await table.get<SignInCode>(codeKey(code));
  if (!record || hasExpired(record) || !(await table.delete(codeKey(code), { condition: 'attribute_exists(#pk)' })))
    throw new PithError('This sign-in link has been used, or has expired. "pith console" makes a new one');
  const token = `pith_session_${secret()}`;
  await table.put(sessionKey(sha256(token)), withTtl(record.session));
  return { token, expires: record.session.expires };
}

export async function getSession({ table }: Services, token: string): Promise<Session> {
  const session = await table.get<Session>(sessionKey(sha256(token)));
  if (!session || hasExpired(session)) throw new Unauthorized('The session has ended. Sign in again');
  return session;
}

export async function endSession({ table }: Services, { session }: Principal): Promise<void> {
  if (session === undefined) throw new PithError('This request came with an API token, which only revoking ends');
  await table.delete(sessionKey(session));
}
