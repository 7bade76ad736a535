import { STATUS_CODES } from 'node:http';
import { NamedError } from '../../context/errors.js';
import type { Refusal } from '../common/face.js';

export const notFound = (cause: string): NamedError => new NamedError(404, 'NOT_FOUND', cause);

export const alreadyExists = (cause: string): NamedError =>
  new NamedError(400, 'ALREADY_EXISTS', cause);

export const invalidValue = (cause: string): NamedError =>
  new NamedError(400, 'INVALID_VALUE', cause);

export const unsupported = (
  what: 'PARAMETER' | 'SINK' | 'APPENDER' | 'LOGGER',
  cause: string,
): NamedError => new NamedError(400, `UNSUPPORTED_${what}`, cause);

/** A refusal of the layers below is named by its status. */
export function explain({ status, name = '', message }: Refusal): { body: object } {
  const ofStatus = [400, 413].includes(status)
    ? 'INVALID_VALUE'
    : (STATUS_CODES[status] ?? 'Error').toUpperCase().replaceAll(' ', '_');
  return {
    body: { success: 'false', name: /^[A-Z_]+$/.test(name) ? name : ofStatus, error: message },
  };
}
