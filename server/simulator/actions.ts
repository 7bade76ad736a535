import { formatPath, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import { Refusal } from './messages.js';
import type { ObjectTree } from './object-tree.js';

/** What an Execute can start. Each takes effect after the reply has left. */
export interface Triggers {
  reboot(): void;
  update(): void;
  bootstrap(): void;
}

const FIRMWARE_STATE = [5, 0, 3];
const FIRMWARE_RESULT = [5, 0, 5];
const STATE = { idle: 0, downloaded: 2 };
const RESULT = { initial: 0, updated: 1, unsupportedProtocol: 9 };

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
      if (tree.get(FIRMWARE_STATE) !== STATE.downloaded) {
        throw new Refusal('4.05', 'No firmware has been written');
      }
      tree.set(FIRMWARE_STATE, STATE.idle);
      tree.set(FIRMWARE_RESULT, RESULT.updated);
      return triggers.reboot();
    case '10001/6':
      for (const id of [1, 2, 3]) tree.set([...instance, id], 0);
      return;
    default:
      // The only other resource to execute is a sensor's 5605.
      for (const id of [5601, 5602]) tree.set([...instance, id], tree.get([...instance, 5700])!);
  }
}

/** Moves the Firmware Update object on after a write of its package or its URI. */
export function followWrite(tree: ObjectTree, { path, value }: Reading): void {
  if (path[0] !== 5 || path[2]! > 1) return;
  const isPackage = path[2] === 0;
  // An empty value, or a package of one zero byte, starts over.
  const isReset = value === '' || (isPackage && value === '00');
  tree.set(FIRMWARE_STATE, isPackage && !isReset ? STATE.downloaded : STATE.idle);
  tree.set(FIRMWARE_RESULT, isPackage || isReset ? RESULT.initial : RESULT.unsupportedProtocol);
}
