import { STATUS_CODES } from 'node:http';
import type { Request } from '@hapi/hapi';
import { NamedError } from '../../context/errors.js';
import type { Refusal } from '../common/face.js';

const STATUS = {
  MISSING_HEADERS: 400,
  WRONG_SYNTAX: 400,
  INVALID_EXPRESSION: 400,
  BAD_REQUEST: 400,
  OMA_MAPPING_NOT_FOUND: 400,
  MISMATCHED_SERVICE: 403,
  DEVICE_NOT_FOUND: 404,
  DEVICE_GROUP_NOT_FOUND: 404,
  ATTRIBUTE_NOT_FOUND: 404,
  DUPLICATE_DEVICE_ID: 409,
  DUPLICATE_GROUP: 409,
  WRITE_FAILED: 422,
} as const;

/** A refusal in the IoT Agent's words. */
export class AgentError extends NamedError {
  constructor(name: keyof typeof STATUS, message: string) {
    super(STATUS[name], name, message);
  }
}

/** Orion gets the errors of its own two versions, and all others the agent's. */
export function explain(refusal: Refusal, { path }: Request): { body: object } {
  const { status, message } = refusal;
  const name = nameOf(refusal);
  if (/\/op\/(query|update)$/.test(path)) return { body: { error: name, description: message } };
  if (!/\/(query|update)Context$/.test(path)) return { body: { name, message } };
  return { body: { errorCode: { code: String(status), reasonPhrase: name, details: message } } };
}

function nameOf({ status, name, error }: Refusal): string {
  if (error instanceof AgentError) return error.name;
  if (status === 400 && name === undefined) return 'WRONG_SYNTAX';
  return (STATUS_CODES[status] ?? 'Error').toUpperCase().replaceAll(' ', '_');
}
