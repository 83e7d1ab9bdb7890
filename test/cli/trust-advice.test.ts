import { Http } from '../../cli/connection/http';
import { makeCertificates } from '../support/certificates';
import { needs } from '../support/needs';
import { serveUpstream } from '../support/upstream';

needs('openssl').test("an untrusted certificate's error names ca_path, which mends it", async () => {
  const pki = makeCertificates();
  const server = await serveUpstream(new Map(), { tls: { cert: pki.server.cert, key: pki.server.key } });
  const ask = (ca) => new Http({ verify: true, ca }, {}).send({ method: 'GET', url: new URL(server.url) });
  try {
    await expect(ask(undefined)).rejects.toThrow(/Cannot reach .*certificate.*\n.*set ca_path .*config\.json/);
    await expect(ask([pki.otherCa.cert])).rejects.toThrow(/that ca_path names lacks the CA/);
    expect(await ask([pki.ca.cert])).toMatchObject({ status: 404 });
  } finally {
    await server.close();
    pki.remove();
  }
});
