// A test's server lives for a minute, so loading and compiling its code is much of its work. This cuts that down.
const nodeModule = require('node:module');

const isServer = process.argv.includes('serve');
const isWorker = /worker\.mjs$/.test(process.argv[1]);

// V8's top compiler never wins back its cost. Before Node 22 there is no middle compiler to fall back on.
if ((isServer || isWorker) && Number.parseInt(process.versions.node, 10) >= 22)
  require('node:v8').setFlagsFromString('--no-turbofan');

// Node writes NODE_COMPILE_CACHE as it exits, and a worker is killed.
if (isWorker && nodeModule.flushCompileCache) setInterval(nodeModule.flushCompileCache, 5000).unref();

if (isServer && process.env.PITH_TEST_ONE_STEP_PROCESS) {
  require('node:os').availableParallelism = () => 1;
  nodeModule.syncBuiltinESMExports();
}
