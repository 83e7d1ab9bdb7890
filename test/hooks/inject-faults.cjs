// Gives one step a fault. The test writes `{ fault, step, at }` to `armed` in the folder PITH_TEST_FAULTS; the fault
// strikes at the step's request or file write number `at`, or as the step replies if it makes fewer.
const fs = require('node:fs');
const http = require('node:http');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isWorker, invocation, onOrder, onAwsRequest, delayed } = require('./invocation.cjs');

const file = (name) => join(process.env.PITH_TEST_FAULTS, name);
const THROTTLED_REQUESTS = 4;

function claim({ name, event }) {
  try {
    const plan = JSON.parse(fs.readFileSync(file('armed'), 'utf8'));
    if (event === undefined || plan.step !== name) return undefined;
    fs.renameSync(file('armed'), file('claimed'));
    return { ...plan, count: 0 };
  } catch {
    return undefined;
  }
}

async function expireLease({ lease }) {
  const body = {
    TableName: process.env.PITH_TABLE,
    Key: { pk: { S: lease.pk }, sk: { S: lease.sk } },
    UpdateExpression: 'SET lease.expires = :past',
    ExpressionAttributeValues: { ':past': { N: '1' } },
  };
  const authorization = `AWS4-HMAC-SHA256 Credential=${process.env.AWS_ACCESS_KEY_ID}/20260101/us-east-1/dynamodb/aws4_request`;
  // It fails if the task holds no lease yet, or no longer, and then there is nothing to expire.
  await fetch(process.env.AWS_ENDPOINT_URL, {
    method: 'POST',
    headers: { authorization, 'x-amz-target': 'DynamoDB_20120810.UpdateItem' },
    body: JSON.stringify(body),
  });
}

/** Stalls the step while the test cancels its task, or runs the next one. */
async function stall(plan) {
  if (plan.fault === 'expired lease') await expireLease(plan);
  fs.writeFileSync(file('stalled'), '');
  for (let tries = 0; tries < 3000 && fs.existsSync(file('stalled')); tries++) await sleep(20);
}

/** `begin` shares its process with the API, whose reply to the request that started the task has to get out first. */
async function die({ step }) {
  while (step === 'begin' && !fs.existsSync(file('started'))) await sleep(10);
  fs.writeFileSync(file('killed'), '');
  process.kill(process.pid, 'SIGKILL');
}

/** Counts one operation. Gives a promise if the step has to wait for it. */
function advance(plan, isLast = false) {
  if (!plan || plan.struck || (plan.count++ < plan.at && !isLast)) return plan?.stalling;
  plan.struck = true;
  if (plan.fault === 'killed worker') plan.stalling = die(plan);
  if (plan.fault === 'cancel' || plan.fault === 'expired lease') plan.stalling = stall(plan);
  if (plan.fault === 'delivered twice') plan.again();
  return plan.stalling;
}

if (isWorker) {
  const plans = new Map();
  const current = () => plans.get(invocation.getStore()?.id);
  const throttler = http.createServer((request, response) => {
    request.resume();
    response
      .writeHead(400, { 'content-type': 'application/x-amz-json-1.0' })
      .end('{"__type":"ThrottlingException","message":"Rate exceeded"}');
  });
  throttler.listen(0, '127.0.0.1').unref();

  onOrder((order, deliver) => {
    const plan = claim(order);
    // The server ignores the reply to an order that it did not give.
    if (plan) plans.set(order.id, { ...plan, throttled: 0, again: () => deliver({ ...order, id: -1 }) });
    deliver();
  });

  onAwsRequest((_options, open) => {
    const plan = current();
    const waiting = advance(plan);
    if (plan?.struck && plan.fault === 'throttling' && plan.throttled++ < THROTTLED_REQUESTS)
      return open({ port: throttler.address().port });
    return waiting ? delayed(open(), waiting) : open();
  });

  const { openSync } = fs;
  fs.openSync = (path, flags, ...rest) => {
    const plan = flags === 'wx' ? current() : undefined;
    advance(plan);
    // The disk stays full for every worker until the test frees it.
    if (plan?.struck && plan.fault === 'full disk') fs.writeFileSync(file('full'), '');
    if (flags === 'wx' && fs.existsSync(file('full')))
      throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
    return openSync(path, flags, ...rest);
  };

  // A write stalls after its bytes are in a temporary file, just before they take the object's place.
  const { fsync } = fs;
  fs.fsync = (...args) => {
    const waiting = current()?.stalling;
    return waiting ? void waiting.then(() => fsync(...args)) : fsync(...args);
  };

  const send = process.send.bind(process);
  process.send = (outcome) => {
    const waiting = advance(plans.get(outcome.id), true);
    plans.delete(outcome.id);
    return waiting ? void waiting.then(() => send(outcome)) : send(outcome);
  };
}
