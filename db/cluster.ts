import type { EventEmitter } from 'node:events';
import type { DeviceChange, TableChange } from './changes.js';
import type { EntityChange } from './context-records.js';
import type {
  AccountRecord,
  ObservationRecord,
  ObserverRecord,
  Receipt,
  RegistrationRecord,
  TokenRecord,
} from './records.js';

/** Holds the registrations that name no node. */
export const FIRST_NODE = 1;

/** What only nodes have to store, or to tell each other. */
export type NodeChange =
  /** The device goes on at the node of the record. It leaves no event. */
  | {
      kind: 'claimed';
      endpoint: string;
      registration: RegistrationRecord;
      observations: ObservationRecord[];
    }
  /** This and the next are not stored, so a node that starts later never hears of them. */
  | { kind: 'heard'; endpoint: string; time: number }
  | { kind: 'news'; topic: string; content: unknown };

export type AccountChange =
  | { kind: 'account-saved'; account: AccountRecord; endsTokens: boolean }
  | { kind: 'account-removed'; name: string }
  | { kind: 'tokens-changed'; added: readonly TokenRecord[]; removedIds: readonly string[] };

/** What a node learns of another's commits. It must pass over the kinds of a later version. */
export type SharedChange =
  | DeviceChange
  | Exclude<TableChange, { kind: 'delivery' }>
  | EntityChange
  | NodeChange
  | AccountChange
  | { kind: 'observer-added'; observer: ObserverRecord }
  | { kind: 'deliveries-added'; destinationKeys: string[] };

export interface Member {
  id: number;
  name: string;
  version: string;
  startedAt: number;
  leads: boolean;
}

export interface ClusterEvents {
  /** Of one commit of another node, in the order of all commits. Values only while they are wanted. */
  changes: [changes: readonly SharedChange[], valueCount: number];
  receipts: [receipts: Iterable<Receipt & { time: number }>];
  /** All changes so far have been told, so a listener may now act on them. */
  applied: [];
  /** The members or the leader have changed, or this node is back after a break. */
  members: [];
  /** It cannot go on from what it holds in memory, and has to start anew. Commits fail for good. */
  ousted: [reason: string];
}

/** Keeps bytes that every node may need. */
export interface SharedFiles {
  save(name: string, bytes: AsyncIterable<Buffer>): Promise<void>;
  /** Gives nothing for an unknown name. */
  read(name: string): AsyncIterable<Buffer>;
  remove(name: string): Promise<void>;
}

/** The nodes that share a store. Each holds all state in memory, and follows the others' commits. */
export interface Cluster extends EventEmitter<ClusterEvents> {
  readonly nodeId: number;
  /** Those that are alive, this one too. */
  readonly members: readonly Member[];
  /** The one that does what only one may do. It leads until it stops or is ousted. */
  readonly leaderId: number | undefined;
  readonly isLeader: boolean;
  /** It has been stalled or cut off until a moment ago, so messages that have waited may be stale. */
  readonly isBehind: boolean;
  readonly files: SharedFiles;
  isAlive(nodeId: number): boolean;
  /** Once all is restored. Tells what was committed since the store opened, and leads if nobody does. */
  start(): Promise<void>;
  /** Resolves once all that any node has committed up to now has been told. */
  caughtUp(): Promise<void>;
  commit(changes: readonly NodeChange[]): Promise<void>;
  /** Sends it along within a moment. It may be lost. */
  mention(change: NodeChange): void;
  /** Gives what ends the wish. */
  wantValues(): () => void;
}
