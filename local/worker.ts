/** A child process that runs Lambda handlers for the local server. */
import { randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { log } from '../shared/log';
import type { Order, Outcome } from './lambda/invocation';

type Handler = (event: unknown, context: object) => Promise<unknown>;

const handlers = new Map<string, Promise<{ handler: Handler }>>();

async function carryOut({ name, file, memoryMb, timeoutMs, event }: Order): Promise<string | undefined> {
  const deadline = Date.now() + timeoutMs;
  const loading = handlers.get(file) ?? import(pathToFileURL(file).href);
  handlers.set(file, loading);
  const { handler } = await loading;
  if (event === undefined) return undefined;
  const result = await handler(JSON.parse(event), {
    functionName: name,
    functionVersion: '$LATEST',
    memoryLimitInMB: String(memoryMb),
    awsRequestId: randomUUID(),
    getRemainingTimeInMillis: () => Math.max(0, deadline - Date.now()),
  });
  return JSON.stringify(result);
}

const report = (outcome: Outcome) => process.send?.(outcome);

process.on('message', (order: Order) => {
  carryOut(order).then(
    (result) => report({ id: order.id, result }),
    (error: unknown) => {
      log.error('Invoke Error', { function: order.name, error });
      const { name = 'Error', message = String(error) } = (error ?? {}) as Partial<Error>;
      report({ id: order.id, error: { name, message } });
    },
  );
});

// Ctrl-C reaches the whole process group, but the server decides when its workers end.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit());
if (!process.connected) process.exit();
