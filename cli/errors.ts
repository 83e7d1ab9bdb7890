/** Pulp's exit codes, from sysexits.h, and three that it lacks. */
export const EXIT = {
  taskFailed: 1,
  drift: 2,
  usage: 64,
  data: 65,
  software: 70,
  io: 74,
  permission: 77,
  config: 78,
  interrupted: 130,
} as const;

/** Ends the command with a message. `data` is what `--json` prints in place of the message. */
export class CliError extends Error {
  /** A further line for people. `--json` leaves it out. */
  advice?: string;

  constructor(
    message: string,
    readonly exitCode: number = EXIT.data,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

/** The server answered, with an error. */
export class ApiError extends CliError {
  constructor(
    message: string,
    readonly status: number,
    /** The reply's body. */
    readonly reply = '',
  ) {
    super(message, status === 401 || status === 403 ? EXIT.permission : status < 500 ? EXIT.data : EXIT.software);
  }
}

/** The error came from something in front of the API, so the API may or may not have seen the request. */
export class GatewayError extends ApiError {}

/** The server did not answer. `code` is the system's name for the cause. */
export class ConnectionError extends CliError {
  constructor(
    message: string,
    readonly code = '',
  ) {
    super(message, code === 'ENOTFOUND' || code === 'EAI_AGAIN' ? EXIT.config : EXIT.io);
  }
}

/** Whether an error's code means that a connection broke: in Node's own client, or in undici behind a proxy. */
export const isBreak = (code = ''): boolean => ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET'].includes(code);

/** Whether asking again in a moment may work. */
export function isPassing(error: unknown): boolean {
  return (
    error instanceof ConnectionError || (error instanceof ApiError && (error.status >= 500 || error.status === 429))
  );
}

/** API Gateway answers 500 or 503 when Lambda throttles the API's function, and 429 when it throttles by itself. */
export const isThrottling = (error: unknown): boolean =>
  error instanceof GatewayError && [429, 500, 503].includes(error.status);
