import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from '../../server/support/logger.js';
import type { AddedDeliveries } from '../added-deliveries.js';
import type {
  Cluster,
  ClusterEvents,
  Member,
  NodeChange,
  SharedChange,
  SharedFiles,
} from '../cluster.js';
import type { DocumentStore } from '../store.js';
import { changesOf, type Entry, receiptsIn } from './log.js';
import { NodeSession } from './node-session.js';
import { type NodeIdentity, Seat } from './seat.js';

export interface ClusterOptions {
  url: string;
  keyPrint: string;
  node?: NodeIdentity;
  files: SharedFiles;
  added: AddedDeliveries;
  logger: Logger;
}

type DocumentListener = (key: string, record: never) => void;

/** Tells the parts of a node what its session learns of the others. */
export class PostgresCluster extends EventEmitter<ClusterEvents> implements Cluster {
  readonly session: NodeSession;
  readonly files: SharedFiles;
  members: readonly Member[] = [];
  readonly #seat: Seat | undefined;
  readonly #added: AddedDeliveries;
  readonly #logger: Logger;
  readonly #documentListeners = new Map<string, DocumentListener[]>();

  constructor({ url, keyPrint, node, files, added, logger }: ClusterOptions) {
    super();
    this.setMaxListeners(0);
    this.files = files;
    this.#added = added;
    this.#logger = logger;
    this.#seat = node && new Seat(node);
    this.session = new NodeSession({
      ...{ url, keyPrint, logger, seat: this.#seat },
      onEntries: (entries) => this.#tell(entries),
      onDeliveries: added.announce,
      onMembers: (members, isBack) => {
        if (!isBack && isDeepStrictEqual(members, this.members)) return;
        this.members = members;
        this.#safely(() => this.emit('members'));
      },
      onOusted: (reason) => {
        this.members = this.members.filter(({ id }) => id !== this.nodeId);
        this.#safely(() => this.emit('ousted', reason));
      },
    });
  }

  get nodeId(): number {
    return this.#seat?.id ?? 0;
  }

  get leaderId(): number | undefined {
    return this.members.find(({ leads }) => leads)?.id;
  }

  get isLeader(): boolean {
    return this.leaderId === this.nodeId;
  }

  get isBehind(): boolean {
    return this.session.isBehind;
  }

  isAlive(nodeId: number): boolean {
    return this.members.some(({ id }) => id === nodeId);
  }

  async start(): Promise<void> {
    await this.caughtUp();
    this.session.follower.releaseBacklog();
    await this.session.standForLeader();
  }

  caughtUp(): Promise<void> {
    return this.session.commit([]);
  }

  commit(changes: readonly NodeChange[]): Promise<void> {
    return this.session.commit(changes);
  }

  mention(change: NodeChange): void {
    this.session.mention(change);
  }

  wantValues(): () => void {
    this.session.follower.valueWishes++;
    return () => void this.session.follower.valueWishes--;
  }

  readonly followDocuments: DocumentStore['follow'] = (collection, listener) => {
    const others = this.#documentListeners.get(collection) ?? [];
    this.#documentListeners.set(collection, [...others, listener]);
  };

  #tell(entries: readonly Entry[]): void {
    for (const entry of entries) {
      const changes = changesOf(entry);
      for (const change of changes) if (!('endpoint' in change)) this.#route(change);
      this.#safely(() => this.emit('changes', changes, entry.valueCount));
      if (entry.receipts !== '[]')
        this.#safely(() => this.emit('receipts', receiptsIn(entry.receipts)));
    }
    this.#safely(() => this.emit('applied'));
  }

  #route(change: SharedChange): void {
    if (change.kind === 'deliveries-added') return this.#added.announce(change.destinationKeys);
    if (change.kind !== 'document-saved' && change.kind !== 'document-removed') return;
    const record = change.kind === 'document-saved' ? change.record : undefined;
    for (const listener of this.#documentListeners.get(change.collection) ?? []) {
      this.#safely(() => listener(change.key, record as never));
    }
  }

  /** A listener's fault is not the database's, and must not end the session. */
  #safely(tell: () => unknown): void {
    try {
      tell();
    } catch (err) {
      this.#logger.error({ err }, "Another node's change was not applied");
    }
  }
}
