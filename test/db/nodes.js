import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { openNode, queryAt } from '../helpers/store.js';

/** A node that keeps what it is told. */
export async function watchedNode(t, url, options) {
  const store = await openNode(t, url, options);
  const node = { ...store, told: [], receipts: [], ousted: undefined };
  store.cluster.on('changes', (changes) => node.told.push(...changes));
  store.cluster.on('receipts', (receipts) => node.receipts.push(...receipts));
  store.cluster.on('ousted', (reason) => (node.ousted = reason));
  return node;
}

/** In their order, so the first leads. */
export async function startNodes(t, url, ...names) {
  const nodes = [];
  for (const name of names) {
    nodes.push(await watchedNode(t, url, { name }));
    await nodes.at(-1).cluster.start();
  }
  return nodes;
}

export const documentSaved = (key, record) => ({
  kind: 'document-saved',
  collection: 'c',
  key,
  record,
});

/** As PostgreSQL does with a node that has fallen silent. */
export const endSession = (url, { cluster }) =>
  queryAt(
    url,
    `SELECT pg_terminate_backend(pid) FROM pg_locks
     WHERE locktype = 'advisory' AND objid = ${cluster.nodeId}
     AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
  );

/**
 * Stands between a node and PostgreSQL. With `isShut` it takes no new connection. With `cutAfter`
 * it passes on the statement that has that text, and ends the connection in place of the answer.
 */
export async function startRelay(t, url) {
  const relay = { isShut: false, cutAfter: undefined };
  const address = new URL(url);
  const port = Number(address.port);
  const server = createServer((near) => {
    if (relay.isShut) return near.destroy();
    const far = connect(port, '127.0.0.1');
    let isCutting = false;
    near.on('data', (bytes) => {
      if (relay.cutAfter && bytes.includes(relay.cutAfter)) [isCutting, relay.cutAfter] = [true];
      far.write(bytes);
    });
    far.on('data', (bytes) => (isCutting ? far.destroy() : near.write(bytes)));
    near
      .setNoDelay()
      .on('error', () => {})
      .on('close', () => far.destroy());
    far
      .setNoDelay()
      .on('error', () => {})
      .on('close', () => near.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close());
  address.port = server.address().port;
  return Object.assign(relay, { url: address.href });
}
