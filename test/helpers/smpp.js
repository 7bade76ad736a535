import { once } from 'node:events';
import smpp from 'smpp';
import { collector } from './collector.js';

/**
 * An SMS centre that keeps `{ from, to, text, parts }` of each whole message; `parts` are its PDUs.
 * `env` points Scampi at it. Set `refuse` to give a `submit_sm` a status other than 0.
 */
export async function startSmpp(t, { port = 0, systemid = 'scampi', password = 'secret' } = {}) {
  const centre = { ...collector('SMS'), binds: [], refuse: () => 0 };
  const begun = new Map();
  function take(pdu) {
    const [, , reference, total = 1, number = 1] = pdu.short_message.udh?.[0] ?? [];
    const key = `${pdu.destination_addr} ${reference}`;
    const parts = begun.get(key) ?? [];
    parts[number - 1] = pdu;
    begun.set(key, parts);
    if (parts.filter(Boolean).length < total) return;
    begun.delete(key);
    const text = parts.map((part) => part.short_message.message).join('');
    centre.messages.push({ from: pdu.source_addr, to: pdu.destination_addr, text, parts });
  }
  const server = smpp.createServer((session) => {
    let isBound = false;
    session.on('error', () => session.destroy());
    session.on('bind_transceiver', (pdu) => {
      centre.binds.push(pdu);
      isBound = pdu.system_id === systemid && pdu.password === password;
      session.send(pdu.response({ command_status: isBound ? 0 : smpp.ESME_RINVPASWD }));
    });
    session.on('submit_sm', (pdu) => {
      const status = isBound ? centre.refuse(pdu) : smpp.ESME_RINVBNDSTS;
      if (!status) take(pdu);
      session.send(pdu.response({ command_status: status, message_id: 'taken' }));
    });
    session.on('unbind', (pdu) => session.send(pdu.response()));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  t.teardown(() => {
    server.close();
    for (const session of server.sessions) session.destroy();
  });
  const address = { host: '127.0.0.1', port: server.address().port };
  const env = {
    SCAMPI_SMPP_HOST: address.host,
    SCAMPI_SMPP_PORT: String(address.port),
    SCAMPI_SMPP_SYSTEMID: systemid,
    SCAMPI_SMPP_PASSWORD: password,
    SCAMPI_SMPP_FROM: '346000',
    SCAMPI_SMPP_ENABLED: 'true',
  };
  return Object.assign(centre, address, { env });
}
