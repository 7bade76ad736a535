import { formatPath, type Path } from '../lwm2m/path.js';
import { Refusal } from './messages.js';
import type { ObjectTree } from './object-tree.js';

/** What an Execute can start. Each takes effect after the reply has left. */
export interface Triggers {
  reboot(): void;
  update(): void;
  bootstrap(): void;
  install(): void;
}

export function execute(tree: ObjectTree, triggers: Triggers, path: Path): void {
  const instance = path.slice(0, 2);
  if (path.length !== 3 || tree.get(path) !== undefined) {
    throw new Refusal('4.05', `${formatPath(path)} cannot be executed`);
  }
  switch (`${path[0]}/${path[2]}`) {
    case '1/8':
      return triggers.update();
    case '1/9':
      return triggers.bootstrap();
    case '3/4':
      return triggers.reboot();
    case '5/2':
      return triggers.install();
    case '10001/6':
      for (const id of [1, 2, 3]) tree.set([...instance, id], 0);
      return;
    default:
      // The only other resource to execute is a sensor's 5605.
      for (const id of [5601, 5602]) tree.set([...instance, id], tree.get([...instance, 5700])!);
  }
}
