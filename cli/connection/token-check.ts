import type { PithClient } from '../../client';
import type { ReplyOf } from '../../client/types';
import { messageOf } from '../../shared/errors';
import { ApiError } from '../errors';
import type { Client } from './client';
import { regionOf } from './login';

type Holder = ReplyOf<'GET', 'whoami/'>;

/** `works` is null if there is no token, or the server did not say. */
export type TokenCheck = { works: boolean | null; detail: string } & Partial<Holder>;

const PATIENCE_MILLISECONDS = 10_000;

function describe({ name, role, repo_ids: ids, expires }: Holder): string {
  const reach = ids === null ? 'all repositories' : ids.join(', ') || 'no repository';
  return `works: [${name}] is ${role} for ${reach}${expires ? `, until ${expires}` : ''}`;
}

async function ask(client: PithClient): Promise<TokenCheck> {
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  try {
    const holder = await client.get('whoami/', { signal });
    return { works: true, detail: describe(holder), ...holder };
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
    // An older server cannot say whose token it is, but every role may ask it this.
    for await (const _ of client.items('repositories/', { signal })) break;
    return { works: true, detail: 'works' };
  }
}

/** Says whether the server takes the token. It never logs in, and a refusal is an answer and no failure. */
export async function checkToken(client: Client): Promise<TokenCheck> {
  const aside = await client.aside();
  if (!aside) {
    const isOnAws = regionOf((await client.connect()).target) !== undefined;
    const advice = isOnAws ? 'other commands log in with your AWS credentials' : 'set PITH_TOKEN, or run "pith login"';
    return { works: null, detail: `none; ${advice}` };
  }
  return ask(aside).catch((error: unknown) =>
    error instanceof ApiError && error.status === 401
      ? { works: false, detail: `refused: ${error.message}` }
      : { works: null, detail: `not checked: ${messageOf(error)}` },
  );
}
