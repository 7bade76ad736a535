import { ContentFormat } from '../lwm2m/codecs/codec.js';
import { formatPath, type Path } from '../lwm2m/path.js';
import type { AttributeTable } from './attributes.js';
import type { Reply } from './messages.js';
import { type ObjectTree, SECURITY, SERVER } from './object-tree.js';
import type { Version } from './options.js';
import { FORMATS } from './payloads.js';

/** Security, Server and Device carry the version of the protocol. */
const VERSIONED_OBJECTS = [SECURITY, SERVER, 3];

type Parameters = Record<string, string | number | undefined>;

function link(path: Path, parameters: Parameters = {}): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return `<${formatPath(path)}>${given.map(([name, value]) => `;${name}=${value}`).join('')}`;
}

function toReply(links: string[]): Reply {
  return { code: '2.05', format: ContentFormat.link, payload: Buffer.from(links.join(',')) };
}

function instancesOrObject(tree: ObjectTree, objectId: number): Path[] {
  const ids = tree.instances(objectId);
  return ids.length > 0 ? ids.map((id) => [objectId, id]) : [[objectId]];
}

/** The payload of a Register. */
export function registrationLinks(tree: ObjectTree, version: Version): string {
  const ct = version === '1.0' ? ContentFormat.json : `"${FORMATS[version].join(' ')}"`;
  const paths = tree
    .children([])
    .filter((objectId) => objectId !== SECURITY)
    .flatMap((objectId) => instancesOrObject(tree, objectId));
  return [link([], { rt: '"oma.lwm2m"', ct }), ...paths.map((path) => link(path))].join(',');
}

/** Lists `depth` levels below the path, which alone also shows the attributes that it inherits. */
export function discover(
  { tree, attributes, version }: { tree: ObjectTree; attributes: AttributeTable; version: Version },
  path: Path,
  depth: number,
): Reply {
  const list = (node: Path): string[] => {
    const children = tree.children(node);
    const ver = VERSIONED_OBJECTS.includes(node[0]!) ? version : '1.0';
    const own = link(node, {
      ver: node.length === 1 ? ver : undefined,
      dim: typeof tree.get(node) === 'object' ? children.length : undefined,
      ...(node === path ? attributes.effective(node) : attributes.at(node)),
    });
    if (node.length >= path.length + depth) return [own];
    return [own, ...children.flatMap((id) => list([...node, id]))];
  };
  return toReply(list(path));
}

/** The bootstrap account is the Security instance that has no `ssid`. */
export function bootstrapDiscover(tree: ObjectTree, version: Version, path: Path): Reply {
  const describe = (node: Path): Parameters => {
    const text = (id: number): string | undefined => JSON.stringify(tree.get([...node, id]));
    if (node.length < 2) return {};
    if (node[0] === SERVER) return { ssid: text(0) };
    if (node[0] !== SECURITY || tree.get([...node, 1]) === true) return {};
    return { ssid: text(10), uri: version === '1.0' ? undefined : text(0) };
  };
  const objectIds = path.length === 0 ? tree.children([]) : path;
  const nodes = objectIds.flatMap((objectId) => instancesOrObject(tree, objectId));
  const head = version === '1.0' ? 'lwm2m="1.0"' : link([], { lwm2m: version });
  return toReply([head, ...nodes.map((node) => link(node, describe(node)))]);
}
