// Hooks are preloaded into `pith serve` through NODE_OPTIONS, and act in its workers. The product knows nothing of them.
const { AsyncLocalStorage } = require('node:async_hooks');
const http = require('node:http');

const isWorker = /worker\.mjs$/.test(process.argv[1] ?? '');

/** The order that the running code serves: `{ name, file, event }`. */
const invocation = new AsyncLocalStorage();

/** `around(order, deliver)` decides when, and how often, the worker gets each order. */
function onOrder(around) {
  const emit = process.emit.bind(process);
  process.emit = (event, order, ...rest) => {
    if (event !== 'message') return emit(event, order, ...rest);
    around(order, (given = order) => invocation.run(given, () => emit(event, given, ...rest)));
    return true;
  };
}

/** `around(options, send)` sees each request that an AWS SDK client makes, and returns the request. */
function onAwsRequest(around) {
  const request = http.request;
  http.request = (options, ...rest) => {
    const service = /Credential=[^/]+\/\d+\/(?:[^/]+\/)?([^/]+)\/aws4_request/.exec(
      options.headers?.authorization ?? '',
    )?.[1];
    return service
      ? around({ ...options, service }, (changes) => request({ ...options, ...changes }, ...rest))
      : request(options, ...rest);
  };
}

/** Holds back a request until the promise settles. */
function delayed(request, promise) {
  const end = request.end.bind(request);
  request.end = (...args) => {
    promise.then(() => end(...args));
    return request;
  };
  return request;
}

module.exports = { isWorker, invocation, onOrder, onAwsRequest, delayed };
