import { Agent as HttpAgent, type AgentOptions } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';

/** The `code` given to a reset of a reused connection, which the peer may have closed as idle. */
export const STALE_SOCKET = 'STALE_SOCKET';

/** An agent for each scheme. */
export class Agents {
  readonly #http: HttpAgent;
  readonly #https: HttpAgent;

  constructor(options: AgentOptions) {
    this.#http = markStaleSockets(new HttpAgent(options));
    this.#https = markStaleSockets(new HttpsAgent(options));
  }

  for(url: URL): HttpAgent {
    return url.protocol === 'https:' ? this.#https : this.#http;
  }

  destroy(): void {
    this.#http.destroy();
    this.#https.destroy();
  }
}

// node-fetch hides the request with its `reusedSocket`, but passes an error's code on.
function markStaleSockets(agent: HttpAgent): HttpAgent {
  const reuseSocket = agent.reuseSocket.bind(agent);
  agent.reuseSocket = (socket, request) => {
    reuseSocket(socket, request);
    request.prependListener('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'ECONNRESET' || error.code === 'EPIPE') error.code = STALE_SOCKET;
    });
  };
  return agent;
}
