import type { CoapMethod } from 'coap-packet';

export interface Peer {
  host: string;
  port: number;
}

/** A request of a server, with its blocks put together. */
export interface Request {
  method: CoapMethod;
  /** `/3/0/9` */
  pathname: string;
  query: string[];
  format?: number;
  accept?: number;
  observe?: number;
  /** Names the observation that this request starts or ends. */
  token: string;
  payload: Buffer;
}

export interface Reply {
  /** `2.05` */
  code: string;
  format?: number;
  payload?: Buffer;
  location?: string[];
}

/** A request of the device. */
export interface Outgoing {
  method: CoapMethod;
  segments: string[];
  query?: string[];
  format?: number;
  accept?: number;
  payload?: Buffer;
}

/** The way back to the server that sent an Observe. */
export interface Channel {
  /** The first call answers the request. Any code but 2.05 ends the observation. */
  notify(reply: Reply): void;
  /** Calls back when the server resets a notification, or never acknowledges one. */
  onCancel(callback: () => void): void;
}

/** Gives the reply, or nothing where it has answered through the channel. */
export type Handler = (request: Request, channel?: Channel) => Reply | undefined;

/** Ends a request with an error code. The message becomes the diagnostic payload. */
export class Refusal extends Error {
  override name = 'Refusal';
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }

  get reply(): Reply {
    return { code: this.code, payload: Buffer.from(this.message) };
  }
}

/** Throws unless the server answered with a 2.xx. */
export function expectSuccess(operation: string, reply: Reply): Reply {
  if (reply.code.startsWith('2.')) return reply;
  const reason = reply.payload?.length ? ` ${JSON.stringify(reply.payload.toString())}` : '';
  throw new Error(`The server answered ${operation} with ${reply.code}${reason}`);
}
