// Makes NGSI's ids and names of those that users and devices choose.
import { ngsiName } from '../../context/ngsi/names.js';
import { checkedName } from '../../context/ngsi/syntax.js';

/** An endpoint name within an entity's id. No two names give the same. */
export function endpointInId(endpoint: string): string {
  return ngsiName(endpoint.replaceAll('%', '%25'));
}

/** The result of an expression as an entity's id. Throws where it can be none. */
export function entityIdOf(result: unknown): string {
  const isName = typeof result === 'string' || typeof result === 'number';
  if (!isName) throw new Error("the expression for the entity's name gives no text");
  return checkedName(ngsiName(String(result)), 'entity id');
}

export function decoded(name: string): string {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}
