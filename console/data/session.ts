import { PithClient } from '../../client';
import { messageOf } from '../format';
import { clearNotices, notify } from './notices';
import { queries } from './queries';
import { Store, save, saved } from './store';
import { transportFor } from './transport';

export interface SessionState {
  /** A session's token. An API token is never kept in the browser. */
  token?: string;
  isSigningIn?: boolean;
  /** Why there is no session. */
  problem?: string;
}

const KEY = 'pith.session';

export const session = new Store<SessionState>({ token: saved(KEY) });

/** What one token was shown is not left for the next. */
function become(state: SessionState): void {
  queries.clear();
  clearNotices();
  session.set(state);
}

function keep(state: SessionState): void {
  save(KEY, state.token);
  become(state);
}

/** Speaks as the session, and ends it once the server refuses its token. */
export const api = new PithClient(async (request) => {
  const { token } = session.value;
  const reply = await transportFor(token)(request);
  if (reply.status === 401 && token !== undefined && session.value.token === token)
    keep({ problem: 'The session has ended, or its token was revoked. Sign in again.' });
  return reply;
});

async function signInWithCode(code: string): Promise<void> {
  const { token } = await new PithClient(transportFor()).post('sessions/', { body: { code } });
  keep({ token });
}

export async function signInWithToken(token: string): Promise<void> {
  await signInWithCode((await new PithClient(transportFor(token)).post('sign_in_codes/')).code);
}

export async function signOut(): Promise<void> {
  const problem = await api.delete('sessions/current/').then(
    () => undefined,
    (error: unknown) => `This browser has forgotten the session, but the server was not told. ${messageOf(error)}`,
  );
  keep({ problem });
}

/** The code travels in the URL's fragment, which no server logs. */
function redeemLink(): void {
  const code = new URLSearchParams(location.hash.slice(1)).get('code');
  if (!code) return;
  history.replaceState(null, '', location.pathname + location.search);
  const { token } = session.value;
  become({ isSigningIn: true });
  signInWithCode(code).catch((error: unknown) => {
    become({ token, problem: messageOf(error) });
    if (token) notify({ tone: 'bad', text: `${messageOf(error)}. You are still signed in as before.` });
  });
}

export function followSignInLinks(): void {
  redeemLink();
  addEventListener('hashchange', redeemLink);
  // Another tab has signed in or out.
  addEventListener('storage', ({ key }) => key === KEY && become({ token: saved(KEY) }));
}
