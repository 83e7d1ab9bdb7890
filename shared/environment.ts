import { ENV } from './constants';

/** An empty variable counts as unset. */
export function optionalSetting(key: keyof typeof ENV): string | undefined {
  return process.env[ENV[key]] || undefined;
}

export function setting(key: keyof typeof ENV): string {
  const value = optionalSetting(key);
  if (value === undefined) throw new Error(`The environment variable ${ENV[key]} is not set`);
  return value;
}
