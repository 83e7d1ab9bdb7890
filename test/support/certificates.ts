import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const CONFIG = `[req]
distinguished_name = names
[names]
[ca]
default_ca = authority
[authority]
database = index
serial = serial
new_certs_dir = issued
default_md = sha256
policy = names_policy
unique_subject = no
copy_extensions = copy
[names_policy]
commonName = supplied
`;
const NEW_KEY = '-config config -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1';
const LOOPBACK = 'DNS:localhost,IP:127.0.0.1';

/**
 * A private CA and what it signed, made by openssl: guard with `needs('openssl')`, and call `remove()` afterwards.
 * Each entry has `cert` and `key` as PEM text, and `certFile` and `keyFile`. `stranger` is signed by `otherCa`.
 */
export function makeCertificates() {
  const folder = mkdtempSync(join(tmpdir(), 'pith-certificates-'));
  mkdirSync(join(folder, 'issued'));
  for (const [name, text] of [
    ['config', CONFIG],
    ['index', ''],
    ['serial', '01\n'],
  ])
    writeFileSync(join(folder, name), text);
  const openssl = (words) => execFileSync('openssl', words.split(' '), { cwd: folder, stdio: 'pipe' });
  const load = (name) => {
    const [certFile, keyFile] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
    return { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
  };
  const authority = (name) => {
    const extensions = '-addext basicConstraints=critical,CA:true -addext keyUsage=keyCertSign';
    openssl(`req -x509 ${NEW_KEY} -subj /CN=${name} ${extensions} -days 2 -keyout ${name}.key -out ${name}.pem`);
    return load(name);
  };
  const issue = (name, { hosts = LOOPBACK, ca = 'ca', expired = false } = {}) => {
    const dates = expired ? '-startdate 20200101000000Z -enddate 20200102000000Z' : '-days 2';
    openssl(`req ${NEW_KEY} -subj /CN=${name} -addext subjectAltName=${hosts} -keyout ${name}.key -out request`);
    openssl(
      `ca -batch -notext -config config -cert ${ca}.pem -keyfile ${ca}.key ${dates} -in request -out ${name}.pem`,
    );
    return load(name);
  };
  return {
    ca: authority('ca'),
    otherCa: authority('other-ca'),
    server: issue('server'),
    misnamedServer: issue('misnamed-server', { hosts: 'DNS:elsewhere.invalid' }),
    expiredServer: issue('expired-server', { expired: true }),
    client: issue('client'),
    expiredClient: issue('expired-client', { expired: true }),
    stranger: issue('stranger', { ca: 'other-ca' }),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}

/** Options for `https.createServer`: it lets in only clients whose certificate the CA signed. */
export function demandingClientCertificate({ ca, server }) {
  return { cert: server.cert, key: server.key, ca: ca.cert, requestCert: true, rejectUnauthorized: true };
}
