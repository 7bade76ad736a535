import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { collector } from './collector.js';

function decoded(content, encoding) {
  if (/^b/i.test(encoding)) return Buffer.from(content, 'base64').toString();
  if (!/^q/i.test(encoding)) return content;
  const escaped = content.replaceAll('=\r\n', '').replaceAll('%', '%25');
  return decodeURIComponent(escaped.replaceAll('=', '%'));
}

function parseMail(raw) {
  const end = raw.indexOf('\r\n\r\n');
  const headers = {};
  for (const line of raw.slice(0, end).split(/\r\n(?![ \t])/)) {
    const [, name, value] = /^([^:]+): ?(.*)$/s.exec(line.replaceAll('\r\n', ''));
    headers[name.toLowerCase()] = value.replace(
      /=\?UTF-8\?([BQ])\?([^?]*)\?=(?: (?==\?))?/gi,
      (_, encoding, word) => decoded(word.replaceAll('_', ' '), encoding),
    );
  }
  const body = decoded(raw.slice(end + 4), headers['content-transfer-encoding'] ?? '');
  return { raw, headers, subject: headers.subject, text: body.replace(/\r\n$/, '') };
}

/**
 * A mail server that keeps `{ from, to: [], user, subject, text, headers, raw }` of each message.
 * `env` points Scampi at it. Set `refuse` to give a recipient's address a code such as 550.
 */
export async function startSmtp(t, { port = 0, user, pass, ...options } = {}) {
  const smtp = { ...collector('mail'), logins: [], refuse: () => undefined };
  const refusal = (responseCode) => Object.assign(new Error('Refused'), { responseCode });
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    authOptional: !user,
    closeTimeout: 1,
    onAuth({ username, password }, _session, done) {
      smtp.logins.push({ user: username, pass: password });
      if (username === user && password === pass) done(null, { user });
      else done(refusal(535));
    },
    onRcptTo({ address }, _session, done) {
      const code = smtp.refuse(address);
      done(code && refusal(code));
    },
    async onData(stream, session, done) {
      const { mailFrom, rcptTo } = session.envelope;
      const envelope = { from: mailFrom.address, to: rcptTo.map(({ address }) => address) };
      smtp.messages.push({ ...envelope, user: session.user, ...parseMail(await text(stream)) });
      done();
    },
    ...options,
  });
  // A client that is cut off is no fault of the test.
  server.on('error', () => {});
  await once(server.listen(port, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  const address = { host: '127.0.0.1', port: server.server.address().port };
  const env = {
    SCAMPI_SMTP_HOST: address.host,
    SCAMPI_SMTP_PORT: String(address.port),
    ...(user && { SCAMPI_SMTP_AUTH_USER: user, SCAMPI_SMTP_AUTH_PASS: pass }),
  };
  return Object.assign(smtp, address, { env });
}
