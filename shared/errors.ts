import { PERMANENT_ERROR } from './constants';

/** A fault that trying again cannot mend. Its message is shown to the user, so it names the cause and no secret. */
export class PithError extends Error {
  // State machines match on this name, so subclasses keep it.
  override readonly name = PERMANENT_ERROR;
  readonly httpStatus: 400 | 401 | 403 | 404 | 409 | 413 = 400;
}

export class Unauthorized extends PithError {
  override readonly httpStatus = 401;
}

export class Forbidden extends PithError {
  override readonly httpStatus = 403;
}

export class NotFound extends PithError {
  override readonly httpStatus = 404;
}

export class Conflict extends PithError {
  override readonly httpStatus = 409;
}

export class LimitExceeded extends PithError {
  override readonly httpStatus = 413;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether a TLS error's code says that no trusted CA has signed the server's certificate. */
export const isFromUnknownAuthority = (code: string): boolean =>
  /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|^CERT_(UNTRUSTED|SIGNATURE_FAILURE)|^INVALID_CA/.test(code);
