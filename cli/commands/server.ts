import { once } from 'node:events';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Client } from '../connection/client';
import { configPath, saveDefaultServer } from '../connection/config-file';
import { isLoopback } from '../connection/server-url';
import { checkToken } from '../connection/token-check';
import { CliError, EXIT } from '../errors';
import { expandHome } from '../files';
import { command } from '../framework/command';
import { integer, text } from '../framework/options';
import { adoptImporterFile } from './proxy';

const DEFAULT_PORT = 8080;

const defaultDataDir = (): string => join(process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'pith');

const serve = command({
  path: 'serve',
  summary: 'run Pith on this machine',
  notes: "The admin token is PITH_TOKEN. Without it one is made, and saved where this user's CLI finds it.",
  options: {
    port: integer(`${DEFAULT_PORT} by default; 0 for any free one`, 0, 65_535),
    dataDir: text('path', 'where all state is kept; ~/.local/share/pith by default'),
    host: text('address', 'what to listen on; 127.0.0.1 by default'),
    tlsCert: text('path', 'a certificate, for HTTPS'),
    tlsKey: text('path', "the certificate's key"),
  },
  examples: ['', '--port 443 --host 0.0.0.0 --tls-cert cert.pem --tls-key key.pem --data-dir /var/lib/pith'],
  async run({ options, out }) {
    const { port = DEFAULT_PORT, host } = options;
    const pathOf = (path: string | undefined) => (path === undefined ? undefined : resolve(expandHome(path)));
    const [dataDir = defaultDataDir(), tlsCert, tlsKey] = [options.dataDir, options.tlsCert, options.tlsKey].map(
      pathOf,
    );
    const given = process.env.PITH_TOKEN?.trim() || undefined;
    const stopping = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
    const { url, token, close } = await (await import('../../local/serve')).serve({
      port,
      dataDir,
      host,
      tlsCert,
      tlsKey,
      token: given,
    });
    try {
      // It is this very process that answers, whatever name its certificate has.
      const proxyFile = await adoptImporterFile(
        Client.for({ url, token, trust: { verify: false }, mayBePlain: false, isOwnProcess: true }),
      );
      if (proxyFile) out.line(`The default proxy is that of ${proxyFile}`);
      if (!tlsCert && !isLoopback(url))
        out.warn(
          'Without --tls-cert, tokens cross the network in the clear, and only repositories with --serve-http are served',
        );
      if (!given) {
        await saveDefaultServer(url, { token, ca_path: tlsCert }).then(
          (former) =>
            out.line(
              `The CLI now uses this server${former ? ` in place of ${former}` : ''}; its token is in ${configPath()}`,
            ),
          (error: Error) =>
            out.warn(
              `The admin token is in ${join(dataDir, 'admin-token')}, but was not saved for the CLI: ${error.message}`,
            ),
        );
      }
      out.line(`Pith is ready at ${url}`);
      out.result({ url, data_dir: dataDir });
      await stopping;
    } finally {
      await close();
    }
  },
});

export const serverCommands = [
  serve,
  command({
    path: 'status',
    summary: 'say whether the server answers, and whether the token works',
    notes: 'The exit code tells only whether the server answers.',
    options: {},
    examples: [''],
    async run({ client, out }) {
      const status = await client.get('status/');
      const token = await checkToken(client);
      out.title('Status of the server');
      out.record({ url: (await client.connect()).target.url, ...status, token: token.detail });
      return { ...status, token };
    },
  }),
  command({
    path: 'deploy',
    summary: 'deploy Pith to your AWS account, and print its URLs',
    notes: `With -f FILE (or --file), the deployment applies that description, and takes --prune and --sync as "apply" does.
Other arguments go to "cdk deploy", unless the first is bootstrap, synth, diff or destroy.`,
    operands: '[arguments...]',
    passThrough: true,
    options: {},
    examples: [
      'bootstrap',
      '',
      '-f pith.yaml --sync',
      '-c alarmTopicArn=arn:aws:sns:us-east-1:123456789012:operations',
    ],
    async run({ operands }) {
      const { withSettings } = await import('../deploying/settings');
      const code = await (await import('../../local/deploy')).deploy(withSettings(operands));
      if (code !== 0) throw new CliError(`The CDK exited with ${code}`, EXIT.software);
    },
  }),
];
