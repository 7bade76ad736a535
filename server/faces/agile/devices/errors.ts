// The cases that each transport names in its own way. Bad input is an `InputError`.
import { NotFoundError } from '../../../support/errors.js';

export class UnknownDeviceError extends NotFoundError {}

/** Also for a command. */
export class UnknownComponentError extends NotFoundError {}

export class NothingCachedError extends Error {}

export class NotSupportedError extends Error {}

/** The device said no, or its answer is of no use. */
export class RefusedError extends Error {}

/** The device is silent, asleep or offline. */
export class NoAnswerError extends Error {}
