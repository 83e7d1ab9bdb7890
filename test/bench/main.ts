import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { benchCounts, benchLatency } from './aws-use';
import { benchChannel } from './channel';
import { benchConsole } from './console';
import { benchFleet } from './fleet';
import { benchMemory } from './memory';
import { benchPlan } from './plan';
import { clearScratch } from './stage';
import { benchTimes } from './times';
import { upstreamFolder } from './upstreams';

const USAGE = `npm run bench -- [times] [memory] [latency] [counts] [fleet] [plan] [channel] [console] [options]

With no part named it runs times. latency and counts need PITH_TEST_S3_NODE.

  --usual DIR, --large DIR   upstream folders. By default they are made once, in .cache/bench: by the corpus's
                             make-repo if ../shared is there, and otherwise of made-up packages
  --packages N               use made-up upstreams of N and 10 N packages, for a quick try
  --only NAME                times: usual or large. memory: the cases with this in their name
  --rounds N                 of the usual jobs (3)
  --large-rounds N           of the large jobs but the first sync, which runs once (3)
  --quick                    leave out what takes minutes: the large first reposync and comparison, and the
                             fleet with ten times the versions
  --no-peers                 only Pith, for tuning`;

async function main() {
  const text = { type: 'string' };
  const options = {
    usual: text,
    large: text,
    packages: text,
    only: text,
    rounds: text,
    'large-rounds': text,
    'no-peers': { type: 'boolean' },
    quick: { type: 'boolean' },
    help: { type: 'boolean' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const { only = '' } = values;
  const packages = values.packages && Number(values.packages);
  /** Only the upstreams that a part asks for are made. */
  async function upstreams(...names) {
    const folders = {};
    for (const name of names) folders[name] = await upstreamFolder(name, values[name], packages);
    return folders;
  }
  const parts = {
    times: async () =>
      benchTimes(await upstreams(...['usual', 'large'].filter((name) => name.includes(only))), {
        rounds: Number(values.rounds ?? 3),
        largeRounds: Number(values['large-rounds'] ?? 3),
        peers: !values['no-peers'],
        quick: values.quick,
      }),
    memory: async () => benchMemory(await upstreams('usual', 'large'), only),
    latency: async () => benchLatency(await upstreams('usual')),
    fleet: () => benchFleet(values.quick ? [365] : [365, 3650]),
    plan: () => benchPlan(Number(values.rounds ?? 3)),
    channel: async () => benchChannel(await upstreams('large'), Number(values.rounds ?? 3)),
    console: async () => benchConsole(await upstreams('large'), Number(values.rounds ?? 3)),
    counts: async () => benchCounts(await upstreams('large')),
  };
  if (values.help || positionals.some((part) => !parts[part])) return console.log(USAGE);
  console.log(
    `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`,
  );
  for (const part of positionals.length > 0 ? positionals : ['times']) await parts[part]();
  clearScratch();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
