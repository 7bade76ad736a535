import type { Failure } from '../../lwm2m/outcome.js';
import type { BlockReader } from './block-reader.js';
import { type Downloads, newToken } from './downloads.js';
import { FIRMWARE_OBJECT, type FirmwareObject, isUnanswered } from './firmware-object.js';
import { isOpen, type Look } from './records.js';
import type { Turn, TurnParts } from './turn.js';
import {
  afterExecute,
  beforeExecute,
  MAX_TRIES,
  newFailure,
  State,
  timeoutReason,
  type Verdict,
} from './verdict.js';

export interface UpdateParts extends TurnParts {
  reader: BlockReader;
  downloads: Downloads;
}

/**
 * Takes one device from wherever its stored progress says to its outcome. Each step is stored
 * before it is sent, and each begins with a look at the device, so none is repeated blindly.
 */
export class Update {
  constructor(
    readonly parts: UpdateParts,
    readonly turn: Turn,
  ) {}

  /** Resolves at the outcome, at a stop, or where a device that has not begun is out of reach. */
  async run(): Promise<void> {
    const { turn } = this;
    while (isOpen(turn.progress.status) && !turn.signal.aborted) {
      const device = turn.reach();
      if (turn.progress.status === 'PENDING') {
        if (!device || !turn.mayAct || !(await this.#begin(device))) return;
      } else if (!device || !(await this.#step(device))) {
        await this.#waitOrGiveUp();
      }
    }
  }

  /** Gives whether the device has answered. */
  async #begin(device: FirmwareObject): Promise<boolean> {
    const { turn } = this;
    const { image, force } = turn.campaign.record;
    if (!device.registration.links.has(FIRMWARE_OBJECT)) {
      return this.#end('SKIPPED', 'The device has no Firmware Update object');
    }
    const look = await turn.look(device);
    if ('cause' in look) return this.#refused(look);
    if (!force && image.version !== undefined && look.version === image.version) {
      return this.#end('SKIPPED', 'The device runs this version already');
    }
    if (look.state === State.updating) {
      return this.#end('FAILED', 'The device is in the middle of another update');
    }
    turn.note({ startedAt: this.parts.clock.now(), versionBefore: look.version });
    return this.#deliver(device, look);
  }

  /** Gives whether there is more to do at once. */
  async #step(device: FirmwareObject): Promise<boolean> {
    const { turn } = this;
    const look = await turn.look(device);
    // A device that is starting up may refuse for a while.
    if ('cause' in look) return false;
    const { staleResult, hasBegun, isExecuteTaken } = turn.progress;
    if (look.result === 0 && staleResult !== 0) await turn.save({ staleResult: 0 });
    if (look.state !== State.idle && !hasBegun) await turn.advance({ hasBegun: true });
    if (look.state === State.updating && !isExecuteTaken) {
      await turn.advance({ status: 'UPDATING', isExecuteTaken: true });
    }
    const verdict =
      turn.progress.status === 'UPDATING'
        ? afterExecute(turn.progress, look, this.parts.clock.now())
        : beforeExecute(turn.progress, look, turn.campaign.record.image, device.registration.id);
    return this.#follow(verdict, device, look);
  }

  async #follow(verdict: Verdict, device: FirmwareObject, look: Look): Promise<boolean> {
    const { turn } = this;
    switch (verdict.next) {
      case 'wait':
        return false;
      case 'succeed':
        return this.#end('SUCCEEDED');
      case 'fail':
        return this.#end('FAILED', verdict.reason);
      case 'execute':
        return this.#execute(device, look);
      case 'deliver': {
        const losses = (turn.progress.losses ?? 0) + (turn.isResumed ? 0 : 1);
        if (losses < MAX_TRIES) return this.#deliver(device, look, losses);
        return this.#end('FAILED', `The download broke off ${MAX_TRIES} times`);
      }
    }
  }

  async #deliver(device: FirmwareObject, before: Look, losses?: number): Promise<boolean> {
    const { turn } = this;
    const { record } = turn.campaign;
    const look = await this.#cleared(device, before);
    if ('cause' in look) return this.#refused(look);
    if (look.state !== State.idle) {
      return this.#end('FAILED', 'The device did not go back to Idle when it was reset');
    }
    const isPush = record.delivery === 'push';
    const token = isPush ? undefined : (turn.progress.token ?? newToken(record.delivery));
    turn.isResumed = false;
    await turn.advance({
      status: 'DOWNLOADING',
      attempts: (turn.progress.attempts ?? 0) + 1,
      losses,
      staleResult: look.result,
      bytes: 0,
      token,
      deliveredTo: undefined,
      hasBegun: undefined,
    });
    const outcome = await (token === undefined
      ? device.push({ length: record.image.size, read: (at, size) => this.#pushed(at, size) })
      : device.writeUri(this.parts.downloads.offer(turn, token)));
    if (!outcome.ok)
      return this.#failUnlessSilent(device, outcome, isPush ? 'package' : 'Package URI');
    if (isPush) turn.moved(record.image.size);
    await turn.advance({ deliveredTo: device.registration.id });
    return true;
  }

  #pushed(offset: number, size: number): Promise<Buffer> {
    this.turn.moved(offset);
    return this.parts.reader.read(this.turn.campaign.record.image, offset, size);
  }

  /** Rids the device of the package and the result of an earlier update. */
  async #cleared(device: FirmwareObject, look: Look): Promise<Look | Failure> {
    if (look.state === State.idle && look.result === 0) return look;
    const outcome = await device.reset();
    return !outcome.ok && isUnanswered(outcome) ? outcome : this.turn.look(device);
  }

  async #execute(device: FirmwareObject, look: Look): Promise<boolean> {
    const { turn } = this;
    if (turn.progress.status === 'DOWNLOADING') {
      await turn.advance({ status: 'DOWNLOADED', bytes: turn.campaign.record.image.size });
    }
    if (!turn.mayAct) return false;
    const { status, executes = 0, executedAt } = turn.progress;
    await turn.advance({
      status: 'UPDATING',
      staleResult: look.result,
      executes: executes + 1,
      executedAt: this.parts.clock.now(),
    });
    if (!turn.mayAct) {
      await turn.retract({ status, executes, executedAt });
      // A cancel resets no device that it finds updating.
      if (turn.progress.status === 'CANCELLED' && !turn.signal.aborted) await device.reset();
      return false;
    }
    const outcome = await device.execute();
    if (!outcome.ok) return this.#failUnlessSilent(device, outcome, 'Execute');
    await turn.advance({ isExecuteTaken: true });
    return true;
  }

  /** The Update Result, where there is one, says more than a refusal's code. */
  async #failUnlessSilent(device: FirmwareObject, failure: Failure, what: string): Promise<true> {
    if (isUnanswered(failure)) return true;
    const { turn } = this;
    const look = await turn.look(device);
    const reported = 'cause' in look ? undefined : newFailure(turn.progress, look);
    // A device that has rebooted refuses the copy of an Execute that it has carried out.
    const hasMovedOn = 'cause' in look || look.state !== State.downloaded;
    if (!reported && what === 'Execute' && hasMovedOn) {
      await turn.save({ isExecuteTaken: true });
      return true;
    }
    return this.#end('FAILED', reported ?? `The ${what} was not taken: ${failure.reason}`);
  }

  async #refused(failure: Failure): Promise<boolean> {
    return !isUnanswered(failure) && this.#end('FAILED', failure.reason);
  }

  async #waitOrGiveUp(): Promise<void> {
    const { turn } = this;
    if (!turn.isOverdue) return turn.wait();
    await this.#end('FAILED', timeoutReason(turn.progress, turn.isAway));
  }

  async #end(status: 'SUCCEEDED' | 'FAILED' | 'SKIPPED', reason?: string): Promise<true> {
    await this.turn.end(status, reason);
    return true;
  }
}
