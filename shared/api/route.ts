import type { ZodType, ZodUndefined, z } from 'zod';
import type { Principal } from '../model/access/principal';
import type { Services } from '../platform/services/services';
import type { Endpoint, Method, OnlyDeclared, ParamNames } from './contract';
import type { Page, Pages } from './paging';
import type { ClientKind } from './pulp/client-kind';

/**
 * - `public`: no token. `iam`: no token, but API Gateway has checked an AWS signature.
 * - `read`: any token. `publish`: a publisher or an admin, though only an admin may send `force`. `write`: an admin.
 *   Each must reach the repositories that the request names.
 * - `write-unlimited`: an admin that is not limited to some repositories.
 */
export type Access = 'public' | 'iam' | 'read' | 'publish' | 'write' | 'write-unlimited';

/** As a route's reply: the handler's string is sent as it is, and not as JSON. */
export const plainText = 'text/plain';

export type ReplySchema = ZodType | Pages<ZodType> | typeof plainText;

/** What a client reads from a reply, or from one item of its pages. */
type Read<Reply> = Reply extends Pages<infer Item> ? z.output<Item> : Reply extends ZodType ? z.output<Reply> : string;

/** What a handler gives for a reply. If that may be `null`, the handler may give nothing. */
type Answer<Reply> =
  Reply extends Pages<ZodType>
    ? Page<Read<Reply>>
    : // biome-ignore lint/suspicious/noConfusingVoidType: a function with no return value is not `undefined`.
      Read<Reply> | (null extends Read<Reply> ? void : never);

type FormOf<Reply> = Reply extends Pages<ZodType> ? 'pages' : Reply extends ZodType ? 'json' : 'text';

export interface ApiRequest<Path extends string = string, Query = unknown, Body = unknown> {
  services: Services;
  principal: Principal;
  params: Record<ParamNames<Path>, string>;
  query: Query;
  body: Body;
  /** Where the previous page ended. */
  cursor?: string;
  /** Scheme and host of the published content. */
  contentUrl: string;
  client: ClientKind;
  /** The client knows of no pages but takes gzip, so several pages are joined into one reply. */
  wantsWhole: boolean;
  /** It may be pubtools-pulplib, which cannot read a package whose `checksum` is of any other type. */
  needsSha256: boolean;
  /** Epoch milliseconds. */
  arrived: number;
  /** Set if the request has an idempotency key: the id that `start` gives its task. */
  taskId?: string;
}

type RepoIds<Request> = (request: Request) => readonly string[] | Promise<readonly string[]>;

export interface Route<Path extends string = string, Query = unknown, Body = unknown, Given = unknown> {
  method: Method;
  /** Under the API's prefix, with a final slash. A token must reach the repository that `:repoId` names. */
  path: Path;
  summary: string;
  access: Access;
  query?: ZodType;
  /** An empty body counts as `{}`. With `bytes` from `fields.ts` the body is not read as JSON. */
  body?: ZodType;
  /** The repositories that it reads and changes, besides `:repoId`. A list filters itself with `reaches`. */
  reads?: RepoIds<ApiRequest<Path, Query, Body>>;
  changes?: RepoIds<ApiRequest<Path, Query, Body>>;
  /** Carrying it out twice does no more than once, so an idempotency key is ignored. Every GET is repeatable. */
  repeatable?: true;
  /** The status of a success; 200 if absent. */
  status?: 201 | 202;
  /** The status in place of that, when the reply is a call report that names no task. */
  statusWithoutTask?: 200;
  /** A schema of strict objects, `pages(schema)` or `plainText`. Only the tests check replies against it. */
  reply: ReplySchema;
  handle(request: ApiRequest<Path, Query, Body>): Promise<Given>;
}

type Handlers = 'reads' | 'changes' | 'handle';

/** Types a handler by its path and schemas, and gives the route the type from which clients are derived. */
export function route<
  Verb extends Method,
  Path extends `${string}/`,
  Reply extends ReplySchema,
  Given extends Answer<Reply>,
  Query extends ZodType = ZodUndefined,
  Body extends ZodType = ZodUndefined,
>(
  definition: Omit<Route, 'method' | 'path' | 'query' | 'body' | 'reply' | Handlers> &
    Pick<Route<Path, z.output<Query>, z.output<Body>, Given>, Handlers> & {
      method: Verb;
      path: Path;
      query?: Query;
      body?: Body;
      reply: Reply;
    } & NoInfer<OnlyDeclared<Given, Answer<Reply>>>,
): Endpoint<Verb, Path, z.input<Query>, z.input<Body>, FormOf<Reply>, Read<Reply>> {
  return definition as never;
}
