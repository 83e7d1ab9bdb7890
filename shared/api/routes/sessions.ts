import { z } from 'zod';
import { ROLES, reaches } from '../../model/access/principal';
import { beginSession, endSession, issueSignInCode } from '../../model/access/sessions';
import { text } from '../fields';
import { nothing, strings, textOrNull } from '../reply-fields';
import { route } from '../route';

export const sessionRoutes = [
  route({
    method: 'GET',
    path: 'whoami/',
    summary: 'Say whose token this is, and what it may do',
    access: 'read',
    reply: z.strictObject({
      name: z.string(),
      role: z.enum(ROLES),
      repo_ids: strings.nullable().describe('Null if the token is for all repositories'),
      expires: textOrNull,
    }),
    handle: async ({ principal }) => ({
      name: principal.name,
      role: principal.role,
      repo_ids: principal.repoIds?.filter((id) => reaches(principal, id)) ?? null,
      expires: principal.expires ?? null,
    }),
  }),
  route({
    method: 'POST',
    path: 'sign_in_codes/',
    summary: 'Make a code that begins one session of this token, within two minutes',
    access: 'read',
    // A second code is merely left unused.
    repeatable: true,
    status: 201,
    reply: z.strictObject({ code: z.string(), expires: z.string() }),
    handle: ({ services, principal }) => issueSignInCode(services, principal),
  }),
  route({
    method: 'POST',
    path: 'sessions/',
    summary: "Exchange a code for a session's token, which may do what the code's maker may",
    access: 'public',
    // The code itself makes it act once, and a stranger's idempotency key must not be stored.
    repeatable: true,
    body: z.strictObject({ code: text(200) }),
    status: 201,
    reply: z.strictObject({ token: z.string(), expires: z.string() }),
    handle: ({ services, body }) => beginSession(services, body.code),
  }),
  route({
    method: 'DELETE',
    path: 'sessions/current/',
    summary: 'End the session whose token this request has',
    access: 'read',
    repeatable: true,
    reply: nothing,
    handle: ({ services, principal }) => endSession(services, principal),
  }),
];
