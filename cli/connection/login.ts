import { PithClient } from '../../client';
import { ApiError, CliError, EXIT } from '../errors';
import { saveLogin } from './config-file';
import type { HttpReply, HttpRequest } from './http';
import type { Target } from './target';

/** A token that expires sooner than this is replaced before a request. */
const MARGIN_MILLISECONDS = 60_000;

/** The AWS region of a server, if it is on AWS. */
export const regionOf = ({ url, region }: Target): string | undefined =>
  /\.execute-api\.([a-z0-9-]+)\.amazonaws\.com(\.cn)?$/.exec(new URL(url).hostname)?.[1] ?? region;

const awsIdentity = (): string => process.env.AWS_PROFILE || process.env.AWS_ACCESS_KEY_ID || 'default';

/** The token that a request can have without logging in. */
export function tokenAtHand(target: Target): string | undefined {
  const { token, login } = target;
  if (token || !regionOf(target)) return token;
  const isFresh = login && Date.parse(login.expires) - Date.now() > MARGIN_MILLISECONDS;
  // A saved token speaks for the profile or key that got it, so another must log in anew.
  return isFresh && login.identity === awsIdentity() ? login.token : undefined;
}

/** Exchanges the user's AWS credentials for a token, where none is configured. */
export class Login {
  private pending?: Promise<string>;

  /** `exchange` throws an `ApiError` for an error's reply. */
  constructor(private readonly exchange: (request: HttpRequest) => Promise<HttpReply>) {}

  async tokenFor(target: Target): Promise<string | undefined> {
    const [token, region] = [tokenAtHand(target), regionOf(target)];
    if (token || !region) return token;
    this.pending ??= this.logIn(target, region, awsIdentity()).finally(() => {
      this.pending = undefined;
    });
    return this.pending;
  }

  private async logIn(target: Target, region: string, identity: string): Promise<string> {
    const { signRequest } = await import('./sign-request');
    const signing = new PithClient(async ({ method, path }) => {
      // API Gateway's routes cannot end in a slash.
      const url = new URL(target.url + path.slice(0, -1));
      const headers = await signRequest(method, url, region, 'execute-api').catch((error: Error) => {
        const advice = 'Set PITH_TOKEN, or sign in to AWS';
        throw new CliError(
          `There is no token, and no AWS credentials to get one. ${advice}: ${error.message}`,
          EXIT.permission,
        );
      });
      const { status, body } = await this.exchange({ method, url, headers }).catch((error) => {
        if (!(error instanceof ApiError) || error.exitCode !== EXIT.permission) throw error;
        throw new ApiError(`Your AWS credentials may not log in: they need execute-api:Invoke on ${url}`, error.status);
      });
      return { status, text: body.toString() };
    });
    const { token, expires } = await signing.post('actions/login/');
    target.login = { token, expires, identity };
    // With a read-only home, each command logs in anew.
    await saveLogin(target.url, target.login).catch(() => undefined);
    return token;
  }
}
