import { createContext } from 'preact';
import { useContext } from 'preact/hooks';

export interface Account {
  name: string;
  role: 'admin' | 'operator' | 'viewer';
  endpoints: string[];
  services: string[];
  externalId?: string | null;
}

/** The account that is logged in, and the server's faces that are on. */
export type Visitor = Account & { faces: string[] };

export const Me = createContext<Visitor | undefined>(undefined);

/** The page only leaves out what would be refused; it is the server that decides. */
export function useMe(): Visitor & { isAdmin: boolean; mayWrite: boolean; seesAll: boolean } {
  const me = useContext(Me)!;
  const isAdmin = me.role === 'admin';
  const seesAll = isAdmin || me.endpoints.includes('*');
  return { ...me, isAdmin, mayWrite: me.role !== 'viewer', seesAll };
}
