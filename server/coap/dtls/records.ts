// The unprotected framing of DTLS 1.2 (RFC 6347 §4.1, §4.2.2): enough to route a record.

export const RECORD_HEADER_BYTES = 13;
export const MESSAGE_HEADER_BYTES = 12;
export const MAX_PLAIN_BYTES = 2 ** 14;
const MAX_BODY_BYTES = MAX_PLAIN_BYTES + 2048;
const MAX_SEQUENCE = 2 ** 48 - 1;

export const CONTENT = { changeCipherSpec: 20, alert: 21, handshake: 22, data: 23 };
export const ALERT = { handshakeFailure: 40, accessDenied: 49, decryptError: 51 };

const DTLS_1_0 = 0xfeff;
const DTLS_1_2 = 0xfefd;
const CLIENT_HELLO = 1;
const HELLO_VERIFY_REQUEST = 3;
const FATAL = 2;

export interface DtlsRecord {
  type: number;
  /** 0 in clear, 1 protected. There is no later one, as nothing is renegotiated. */
  epoch: number;
  /** With the header. */
  bytes: Buffer;
}

export interface ClientHello {
  record: Buffer;
  recordSequence: number;
  messageSequence: number;
  random: Buffer;
  cookie: Buffer;
}

/** The records of a datagram, up to the first that is malformed. */
export function splitRecords(datagram: Buffer): DtlsRecord[] {
  const records: DtlsRecord[] = [];
  for (let start = 0; start + RECORD_HEADER_BYTES <= datagram.length;) {
    const type = datagram[start]!;
    const version = datagram.readUInt16BE(start + 1);
    const epoch = datagram.readUInt16BE(start + 3);
    const length = datagram.readUInt16BE(start + 11);
    const end = start + RECORD_HEADER_BYTES + length;
    if (type < CONTENT.changeCipherSpec || type > CONTENT.data || epoch > 1) break;
    // RFC 5246 Appendix E.1: a hello's record may name any minor version. Mbed TLS 2 names 0.
    if (epoch > 0 ? version !== DTLS_1_2 : version >> 8 !== DTLS_1_2 >> 8) break;
    if (length === 0 || length > MAX_BODY_BYTES || end > datagram.length) break;
    records.push({ type, epoch, bytes: datagram.subarray(start, end) });
    start = end;
  }
  return records;
}

/** Puts records into as few datagrams as the limit allows, in order. */
export function packRecords(output: Buffer[], limitBytes: number): Buffer[] {
  const datagrams: Buffer[] = [];
  for (const { bytes } of output.flatMap(splitRecords)) {
    const last = datagrams.at(-1);
    if (!last || last.length + bytes.length > limitBytes) datagrams.push(bytes);
    else datagrams[datagrams.length - 1] = Buffer.concat([last, bytes]);
  }
  return datagrams;
}

/** A ClientHello, or a first fragment of one that reaches past the cookie. */
export function parseClientHello({ type, epoch, bytes }: DtlsRecord): ClientHello | undefined {
  const message = bytes.subarray(RECORD_HEADER_BYTES);
  if (type !== CONTENT.handshake || epoch !== 0 || message[0] !== CLIENT_HELLO) return undefined;
  const body = message.subarray(MESSAGE_HEADER_BYTES);
  const randomEnd = 34;
  if (body.length <= randomEnd || body[0] !== DTLS_1_2 >> 8) return undefined;
  const isFirstFragment = message.readUIntBE(6, 3) === 0;
  if (!isFirstFragment || message.readUIntBE(9, 3) !== body.length) return undefined;
  const cookieStart = randomEnd + 1 + body[randomEnd]! + 1;
  const cookieEnd = cookieStart + (body[cookieStart - 1] ?? 0);
  if (cookieEnd > body.length) return undefined;
  return {
    record: bytes,
    recordSequence: bytes.readUIntBE(5, 6),
    messageSequence: message.readUInt16BE(4),
    random: body.subarray(2, randomEnd),
    cookie: body.subarray(cookieStart, cookieEnd),
  };
}

/** RFC 6347 §4.2.1: it names version 1.0, and takes its numbers from the hello. */
export function helloVerifyRequest(hello: ClientHello, cookie: Buffer): Buffer {
  const bodyBytes = 3 + cookie.length;
  const message = Buffer.alloc(MESSAGE_HEADER_BYTES + bodyBytes);
  message[0] = HELLO_VERIFY_REQUEST;
  message.writeUIntBE(bodyBytes, 1, 3);
  message.writeUInt16BE(hello.messageSequence, 4);
  message.writeUIntBE(bodyBytes, 9, 3);
  message.writeUInt16BE(DTLS_1_0, MESSAGE_HEADER_BYTES);
  message.set([cookie.length, ...cookie], MESSAGE_HEADER_BYTES + 2);
  return clearRecord(CONTENT.handshake, DTLS_1_0, hello.recordSequence, message);
}

export function fatalAlert(description: number, sequence: number): Buffer {
  return clearRecord(CONTENT.alert, DTLS_1_2, sequence, Buffer.of(FATAL, description));
}

function clearRecord(type: number, version: number, sequence: number, body: Buffer): Buffer {
  const record = Buffer.alloc(RECORD_HEADER_BYTES + body.length);
  record[0] = type;
  record.writeUInt16BE(version, 1);
  record.writeUIntBE(Math.min(sequence, MAX_SEQUENCE), 5, 6);
  record.writeUInt16BE(body.length, 11);
  body.copy(record, RECORD_HEADER_BYTES);
  return record;
}
