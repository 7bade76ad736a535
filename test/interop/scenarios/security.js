// DTLS, straight to the server: the wiretap reads only what is in clear.
import { X509Certificate } from 'node:crypto';
import { makeCertificate } from '../../helpers/dtls.js';
import { ENDPOINT } from '../session.js';

const ROUTE = `/api/security/${ENDPOINT}`;
const psk = { identity: 'peer-id', key: '000102030405060708090a0b0c0d0e0f' };

async function worksOver(t, session, securityMode, options) {
  const { client, scampi, read } = session;
  t.has(await session.start({ url: scampi.server.coapsUrl, ...options }), { securityMode });
  t.equal(await read('/3/0/0'), client.manufacturer);
}

export const securityScenarios = [
  {
    title: 'registers and is read with a pre-shared key (int-401)',
    needs: ['psk'],
    async run(t, session) {
      await session.api.put(ROUTE, psk);
      await worksOver(t, session, 'psk', { psk });
    },
  },
  {
    title: 'registers and is read with a certificate (int-402)',
    needs: ['x509'],
    async run(t, session) {
      const { certPem, key } = makeCertificate({ commonName: ENDPOINT });
      await session.api.put(ROUTE, { certificate: certPem });
      const x509 = {
        certificate: new X509Certificate(certPem).raw,
        key: key.export({ type: 'pkcs8', format: 'der' }),
        server: new X509Certificate((await session.api.get('/api/dtls')).body.certificate).raw,
      };
      await worksOver(t, session, 'x509', { x509 });
    },
  },
  {
    title: 'bootstraps over DTLS, and registers with the key that was made for it (int-1)',
    needs: ['psk'],
    async run(t, session) {
      const { api } = session;
      await api.put(`${ROUTE}/bootstrap`, psk);
      await api.put(`/api/bootstrap/${ENDPOINT}`, {});
      await worksOver(t, session, 'psk', { psk, bootstrap: true });
      t.has((await api.get(ROUTE)).body, { madeByBootstrap: true });
    },
  },
  {
    title: 'bootstraps and registers with one and the same key',
    needs: ['psk'],
    async run(t, session) {
      await session.api.put(ROUTE, psk);
      await session.api.put(`/api/bootstrap/${ENDPOINT}`, {});
      await worksOver(t, session, 'psk', { psk, bootstrap: true });
    },
  },
].map((scenario) => ({ ...scenario, alone: true }));
