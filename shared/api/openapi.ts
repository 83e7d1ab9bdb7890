import { type ZodType, z } from 'zod';
import { API_PREFIX } from '../constants';
import { bytes } from './fields';
import type { Access, Route } from './route';

const ACCESS: Record<Access, string> = {
  public: 'Needs no token.',
  iam: 'Needs an AWS signature.',
  read: 'Needs a token that reaches the repositories involved.',
  write: 'Needs an admin token that reaches the repositories involved.',
  admin: 'Needs an admin token that is not limited to repositories.',
};

function jsonSchema(schema: ZodType): z.core.JSONSchema.JSONSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}

function operation({ method, path, summary, access, query, body, status }: Route): object {
  const { properties = {}, required = [] } = query ? jsonSchema(query) : {};
  const parameters = [
    ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
  ];
  const content =
    body === bytes ? { 'application/octet-stream': {} } : body && { 'application/json': { schema: jsonSchema(body) } };
  return {
    operationId: `${method.toLowerCase()}_${path.replace(/\W+/g, '_').replace(/_$/, '')}`,
    summary,
    description: ACCESS[access],
    tags: [path.split('/')[0]],
    ...((access === 'public' || access === 'iam') && { security: [] }),
    parameters,
    ...(content && { requestBody: { content } }),
    responses: {
      [status ?? 200]: {
        description: status === 202 ? 'A call report, whose spawned_tasks names the task' : 'Success',
      },
      default: { description: 'An error, with its cause in error_message' },
    },
  };
}

/** Made from the schemas that validate requests, so it cannot differ from them. */
export function openApiDocument(routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = `/${route.path.replace(/:(\w+)/g, '{$1}')}`;
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Pith', version: '2' },
    servers: [{ url: API_PREFIX.slice(0, -1) }],
    security: [{ bearer: [] }, { basic: [] }],
    components: {
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' }, basic: { type: 'http', scheme: 'basic' } },
    },
    paths,
  };
}
