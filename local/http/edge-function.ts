import crypto from 'node:crypto';
import querystring from 'node:querystring';
import { compileFunction } from 'node:vm';

export type Fields = Record<string, { value: string; multiValue?: { value: string }[] }>;

export interface EdgeRequest {
  method: string;
  uri: string;
  querystring: Fields | string;
  headers: Fields;
  cookies: Fields;
}

export interface EdgeResponse {
  statusCode: number;
  headers?: Fields;
  body?: string | { encoding: 'text' | 'base64'; data: string };
}

export type EdgeFunction = (request: EdgeRequest, viewerIp: string) => Promise<EdgeRequest | EdgeResponse>;

/** Runs a CloudFront Function's source, with the modules that its runtime offers. */
export function loadEdgeFunction(source: string, lookUp: (key: string) => string | undefined): EdgeFunction {
  const store = {
    exists: async (key: string) => lookUp(key) !== undefined,
    async get(key: string, { format = 'string' } = {}) {
      const value = lookUp(key);
      if (value === undefined) throw new Error(`Key ${key} not found`);
      return format === 'json' ? JSON.parse(value) : format === 'bytes' ? Buffer.from(value) : value;
    },
  };
  const modules = new Map<string, object>([
    ['cloudfront', { kvs: () => store }],
    ['crypto', { createHash: crypto.createHash, createHmac: crypto.createHmac }],
    ['querystring', querystring],
  ]);
  const body = source.replace(/\bimport\s+([\w$]+)\s+from\s*(['"]\w+['"])/g, 'const $1 = require($2)');
  const handler = compileFunction(`'use strict';${body}\nreturn handler;`, ['require'], { filename: 'edge.js' })(
    (name: string) => modules.get(name),
  );
  return async (request, ip) =>
    handler({ version: '1.0', context: { eventType: 'viewer-request' }, viewer: { ip }, request });
}
