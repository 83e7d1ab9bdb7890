import { sha256 } from '../../shared/checksum';
import { ENV } from '../../shared/constants';
import { beginSession, endSession, issueSignInCode } from '../../shared/model/access/sessions';
import { apiTokenKey, authenticate, issueToken } from '../../shared/model/access/tokens';
import { HOUR, isoTime, MINUTE } from '../../shared/time';
import { testServices } from '../support/services';

let [services, close] = [];
beforeAll(async () => ({ services, close } = await testServices()));
afterAll(() => close());
afterEach(() => jest.restoreAllMocks());

const holderOf = (token) => authenticate(services, `Bearer ${token}`);
const codeOf = async (token) => (await issueSignInCode(services, await holderOf(token))).code;
const sessionOf = async (token) => (await beginSession(services, await codeOf(token))).token;
const newToken = async (more = {}) => (await issueToken(services, { name: 'job', role: 'publisher', ...more })).token;
const later = (milliseconds) => jest.spyOn(Date, 'now').mockReturnValue(Date.now() + milliseconds);

test('a code begins one session, however many bring it at once, and is no token itself', async () => {
  const code = await codeOf(await newToken());
  await expect(holderOf(code)).rejects.toThrow('not valid');
  const outcomes = await Promise.allSettled(Array.from({ length: 6 }, () => beginSession(services, code)));
  expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});

test('a code lasts two minutes, and a session twelve hours, which it cannot prolong', async () => {
  const token = await newToken();
  const [code, session] = [await codeOf(token), await sessionOf(token)];
  later(2 * MINUTE);
  await expect(beginSession(services, code)).rejects.toThrow('has expired');
  later(11 * HOUR);
  const second = await sessionOf(session);
  later(HOUR);
  for (const ended of [session, second]) await expect(holderOf(ended)).rejects.toThrow('The session has ended');
});

test("a session has its token's role, limits and end, and goes when that is revoked", async () => {
  const grant = { repoIds: ['one'], repoUids: ['uid'], expires: isoTime(Date.now() + HOUR) };
  const token = await newToken(grant);
  const session = await sessionOf(token);
  expect(await holderOf(session)).toMatchObject({ name: 'job', role: 'publisher', ...grant });
  await services.table.delete(apiTokenKey(sha256(token)));
  await expect(holderOf(session)).rejects.toThrow('revoked');
});

test("signing out ends one session, and a new admin token ends the old one's", async () => {
  process.env[ENV.adminTokenHash] = sha256('first');
  const [one, other] = [await sessionOf('first'), await sessionOf('first')];
  await endSession(services, await holderOf(one));
  await expect(holderOf(one)).rejects.toThrow('The session has ended');
  expect((await holderOf(other)).role).toBe('admin');
  process.env[ENV.adminTokenHash] = sha256('second');
  await expect(holderOf(other)).rejects.toThrow('not valid');
});
