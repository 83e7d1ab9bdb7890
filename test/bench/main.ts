import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { benchCounts, benchLatency } from './aws-use';
import { benchMemory } from './memory';
import { clearScratch, upstreamFolder } from './stage';
import { benchTimes } from './times';

const USAGE = `npm run bench -- [times] [memory] [latency] [counts] [options]

With no part named it runs times. latency and counts need PITH_TEST_S3_NODE.

  --usual DIR, --large DIR   upstream folders; by default make-repo generates them
  --only NAME                times: usual or large. memory: the cases with this in their name
  --rounds N                 of the usual jobs (3)
  --large-rounds N           of the large jobs but the first sync, which runs once (3)
  --quick                    leave out the large first reposync and the large comparison, which take minutes
  --no-peers                 only Pith, for tuning`;

async function main() {
  const text = { type: 'string' };
  const options = {
    usual: text,
    large: text,
    only: text,
    rounds: text,
    'large-rounds': text,
    'no-peers': { type: 'boolean' },
    quick: { type: 'boolean' },
    help: { type: 'boolean' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const { only = '' } = values;
  const parts = {
    times: (folders) =>
      benchTimes(only ? { [only]: folders[only] } : folders, {
        rounds: Number(values.rounds ?? 3),
        largeRounds: Number(values['large-rounds'] ?? 3),
        peers: !values['no-peers'],
        quick: values.quick,
      }),
    memory: (folders) => benchMemory(folders, only),
    latency: benchLatency,
    counts: benchCounts,
  };
  if (values.help || positionals.some((part) => !parts[part])) return console.log(USAGE);
  const folders = {
    usual: await upstreamFolder('usual', values.usual),
    large: await upstreamFolder('large', values.large, '--copies', '10', '--payload-scale', '0.02'),
  };
  console.log(
    `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`,
  );
  for (const part of positionals.length > 0 ? positionals : ['times']) await parts[part](folders);
  clearScratch();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
