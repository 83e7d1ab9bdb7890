// Appends to the file PITH_TEST_CALLS a line for each invocation, AWS request and setting that is read.
// PITH_TEST_LATENCY delays each request by that many milliseconds.
const fs = require('node:fs');
const { basename, dirname, join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isWorker, invocation, onOrder, onAwsRequest, delayed } = require('./invocation.cjs');

const { PITH_TEST_CALLS: log, PITH_TEST_LATENCY: latency, PITH_TEST_APART: apart, PITH_TEST_FILE: test } = process.env;

function record(entry) {
  const name = invocation.getStore()?.name;
  if (name && log) fs.appendFileSync(log, `${JSON.stringify({ function: name, test, ...entry })}\n`);
}

/** The bundler heads each source file's code with its path. */
const isLibrary = (path) => path.endsWith('.mjs') && !/^\/\/ (shared|functions)\//m.test(fs.readFileSync(path, 'utf8'));

/**
 * Functions that share a process share caches, which would hide requests. A copy of Pith's code for each does not.
 * Libraries are linked, so that a process loads and warms them once.
 */
function ownCopy({ name, file }) {
  const folder = join(apart, name);
  if (!fs.existsSync(folder)) {
    const draft = `${folder}.${process.pid}`;
    fs.mkdirSync(draft);
    for (const entry of fs.readdirSync(dirname(file))) {
      const [from, to] = [join(dirname(file), entry), join(draft, entry)];
      if (isLibrary(from)) fs.symlinkSync(from, to);
      else fs.cpSync(from, to, { recursive: true });
    }
    try {
      fs.renameSync(draft, folder);
    } catch {
      fs.rmSync(draft, { recursive: true });
    }
  }
  return join(folder, basename(file));
}

if (isWorker) {
  const begun = new Map();
  onOrder((order, deliver) => {
    if (order.event !== undefined) begun.set(order.id, { order, time: Date.now() });
    deliver(apart ? { ...order, file: ownCopy(order) } : order);
  });
  const send = process.send.bind(process);
  process.send = (outcome) => {
    const { order, time } = begun.get(outcome.id) ?? {};
    const usage = {
      service: 'lambda',
      milliseconds: Date.now() - time,
      memoryMb: order?.memoryMb,
      peakKb: process.resourceUsage().maxRSS,
    };
    if (begun.delete(outcome.id)) invocation.run(order, () => record(usage));
    return send(outcome);
  };

  onAwsRequest(({ service, method, path, headers }, open) => {
    const request = open();
    const end = request.end.bind(request);
    const order = invocation.getStore();
    request.end = (body, ...rest) => {
      const isBulk = service === 's3' ? !/[?&]delete\b/.test(path) : service === 'dynamodb';
      const text = body === undefined || (isBulk && service === 's3') ? '' : Buffer.from(body).toString();
      const operation = headers['x-amz-target']?.replace(/^.*\./, '');
      const items =
        service === 'dynamodb'
          ? Math.max(1, text.split('"PutRequest"').length - 1, text.split('"DeleteRequest"').length - 1)
          : undefined;
      // No secret's value is kept.
      const names = isBulk
        ? undefined
        : [
            ...text.matchAll(
              /"(?:SecretId|Name|stateMachineArn|executionArn|RoleArn|EventBusName)":"([^"]+)"|<Key>([^<]+)</g,
            ),
          ].map((match) => match[1] ?? match[2]);
      invocation.run(order, () =>
        record({ service, operation, method, path, names, items, copySource: headers['x-amz-copy-source'] }),
      );
      return end(body, ...rest);
    };
    return latency ? delayed(request, sleep(Number(latency))) : request;
  });

  if (apart) {
    const read = new Set();
    process.env = new Proxy(process.env, {
      get(env, name) {
        const key = `${invocation.getStore()?.name} ${String(name)}`;
        if (key.includes(' PITH_') && !read.has(key) && read.add(key))
          record({ service: 'environment', operation: name });
        return env[name];
      },
    });
  }
}
