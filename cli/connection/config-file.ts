import { existsSync } from 'node:fs';
import { mkdir, realpath, rename, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { CliError, EXIT } from '../errors';
import { readUserText } from '../files';
import { parseServerUrl, serverKey } from './server-url';

export interface ServerSettings {
  token?: string;
  /** For logging in with AWS credentials where the URL does not name the region. */
  region?: string;
  ca_path?: string;
  verify_ssl?: boolean;
  /** What the last login gave, and to whom. */
  login?: { token: string; expires: string; identity: string };
}

/** The settings at the top are those of `url`. A token is only ever sent to the server it is listed for. */
export interface Config extends ServerSettings {
  url?: string;
  servers?: Record<string, ServerSettings>;
}

export function configPath(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'pith', 'config.json');
}

export async function readConfig(): Promise<Config> {
  const path = configPath();
  const text = existsSync(path) ? (await readUserText(path)).trim() : '';
  try {
    const config: Config = JSON.parse(text || '{}');
    const texts = [config.url, config.token, config.region, config.ca_path];
    if (config.constructor === Object && texts.every((value) => typeof (value ?? '') === 'string')) return config;
  } catch {
    // The parser's message would quote the file, which holds tokens.
  }
  throw new CliError(`${path} must be a JSON object such as {"url": "https://...", "token": "..."}`, EXIT.config);
}

export const defaultServer = ({ url }: Config): string | undefined =>
  url ? parseServerUrl(url, `The url in ${configPath()}`) : undefined;

function isDefault(config: Config, url: string): boolean {
  return serverKey(defaultServer(config) ?? url) === serverKey(url);
}

export function settingsFor(config: Config, url: string): ServerSettings {
  return { ...config.servers?.[serverKey(url)], ...(isDefault(config, url) && config) };
}

async function writeConfig(config: Config): Promise<void> {
  const path = await realpath(configPath()).catch(configPath);
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}`;
  await writeFile(draft, `${JSON.stringify(config, null, 2)}\n`, { mode: 0o600 });
  await rename(draft, path);
}

/** Makes a server the default one. The former default keeps its settings, and is returned if it was another. */
export async function saveDefaultServer(url: string, settings: ServerSettings): Promise<string | undefined> {
  const config = await readConfig();
  const former = isDefault(config, url) ? undefined : defaultServer(config);
  if (former === undefined) {
    await writeConfig({ ...config, url, ...settings });
  } else {
    const { token, region, ca_path, verify_ssl, login, servers, ...rest } = config;
    const key = serverKey(former);
    const kept = { ...servers?.[key], ...JSON.parse(JSON.stringify({ token, region, ca_path, verify_ssl, login })) };
    await writeConfig({ ...rest, url, ...settings, servers: { ...servers, [key]: kept } });
  }
  return former;
}

export async function saveLogin(url: string, login: ServerSettings['login']): Promise<void> {
  const { servers, ...config } = await readConfig();
  const key = serverKey(url);
  await writeConfig({ ...config, servers: { ...servers, [key]: { ...servers?.[key], login } } });
}
