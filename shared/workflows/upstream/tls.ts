import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { isFromUnknownAuthority } from '../../errors';
import type { FeedSecrets, FeedSettings } from '../../model/repositories/repository';
import { codeOf, Failure } from './failure';

const denied = (message: string) => new Failure('denied', message);

function readCertificate(pem: string, flag: string): X509Certificate {
  try {
    return new X509Certificate(pem);
  } catch {
    throw denied(`${flag} holds no certificate in PEM form`);
  }
}

/** For the feed's own origin: trusts only the given CA, if there is one, and presents the client certificate. */
export function feedContext({ caCert }: FeedSettings, { clientCert, clientKey }: FeedSecrets): SecureContext {
  if (caCert) readCertificate(caCert, '--feed-ca-cert');
  const ca = caCert || undefined;
  if (!clientCert) {
    if (clientKey) throw denied('--feed-key is set without its certificate; set --feed-cert');
    return createSecureContext({ ca });
  }
  const certificate = readCertificate(clientCert, '--feed-cert');
  if (Date.parse(certificate.validTo) < Date.now()) {
    throw denied(`the client certificate expired on ${certificate.validTo}; renew --feed-cert`);
  }
  const key = clientKey || clientCert;
  if (/ENCRYPTED PRIVATE KEY|Proc-Type: 4,ENCRYPTED/.test(key)) {
    throw denied('the client key is protected by a passphrase; give --feed-key a decrypted copy');
  }
  if (!key.includes('PRIVATE KEY-----'))
    throw denied('the client certificate has no private key in PEM form; set --feed-key');
  try {
    const context = createSecureContext({ ca, cert: clientCert, key });
    // OpenSSL itself notices a mismatch only between keys of one type.
    if (certificate.checkPrivateKey(createPrivateKey(key))) return context;
  } catch (error) {
    if (!codeOf(error).includes('MISMATCH')) {
      throw denied(`the client certificate or key is unusable (${codeOf(error)}); check --feed-cert and --feed-key`);
    }
  }
  throw denied('the client key does not match the client certificate; check --feed-key and --feed-cert');
}

/** For mirrors, redirects and proxies: the usual CAs as well as the given one, and no client certificate. */
export function foreignContext({ caCert }: FeedSettings): SecureContext {
  return createSecureContext(caCert ? { ca: [...rootCertificates, caCert] } : {});
}

export function clientCertificateDenial(presented: boolean, detail: string): Failure {
  return denied(
    presented
      ? `the server refused the client certificate (${detail}); check --feed-cert and --feed-key`
      : `the server demands a client certificate (${detail}); set --feed-cert and --feed-key`,
  );
}

/** Some servers hang up on a certificate they do not trust, without an alert. It may be chance, so it is retried. */
export function hungUpOnCertificate(): Failure {
  const cause = 'the server hung up without an answer, so it probably refused the client certificate';
  return new Failure('connection', `${cause}; check --feed-cert and --feed-key`);
}

const UNCHECKED = 'or turn the check off with --verify-feed-ssl=false';

/** Explains an error of the TLS handshake, if it is one. */
export function tlsFailure(error: unknown, presentedCertificate: boolean): Failure | undefined {
  const code = codeOf(error);
  if (isFromUnknownAuthority(code)) {
    return denied(`the server's certificate comes from an unknown CA (${code}); give that CA with --feed-ca-cert`);
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    const { host, cert } = error as { host?: string; cert?: { subjectaltname?: string; subject?: { CN?: string } } };
    const names = (cert?.subjectaltname ?? cert?.subject?.CN ?? 'another host').slice(0, 200);
    return denied(
      `the server's certificate is for ${names}, not for the host name ${host}; correct --feed, ${UNCHECKED}`,
    );
  }
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID') {
    const state = code === 'CERT_HAS_EXPIRED' ? 'has expired' : 'is not valid yet';
    return denied(`the server's certificate ${state}; have it renewed, ${UNCHECKED}`);
  }
  // After a TLS 1.3 handshake, Node reports an alert only in the message.
  const text = `${code} ${(error as Error).message}`.toLowerCase().replaceAll('_', ' ');
  const alert =
    /alert (certificate [a-z]+|(?:bad|unsupported) certificate|unknown ca|access denied|decrypt error)/.exec(text);
  if (alert) return clientCertificateDenial(presentedCertificate, `TLS ${alert[0]}`);
  if (text.includes('alert handshake failure')) {
    return denied(
      'the server broke off the TLS handshake; if it demands a client certificate, check --feed-cert and --feed-key',
    );
  }
  if (/wrong version number|packet length too long/.test(text)) {
    return denied('the server does not speak TLS on this port; try http:// in place of https://');
  }
  return undefined;
}
