import { isFromUnknownAuthority } from '../../shared/errors';
import { configPath } from './config-file';

/** What to add to the message of a connection's error, if that is about a certificate that is not trusted. */
export function trustAdvice(code: string, { ca }: { ca?: unknown }): string {
  if (!isFromUnknownAuthority(code)) return '';
  const where = `for this server in ${configPath()} or admin.conf`;
  return ca
    ? `\nThe file or folder that ca_path names lacks the CA of this certificate. Correct ca_path ${where}`
    : `\nTo trust this certificate, set ca_path ${where} to the PEM file of its CA`;
}
