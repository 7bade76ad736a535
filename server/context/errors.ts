const STATUS = {
  ParseError: 400,
  BadRequest: 400,
  NotFound: 404,
  MethodNotAllowed: 405,
  NotAcceptable: 406,
  TooManyResults: 409,
  ContentLengthRequired: 411,
  RequestEntityTooLarge: 413,
  NoResourcesAvailable: 413,
  UnsupportedMediaType: 415,
  Unprocessable: 422,
  PartialUpdate: 422,
  NotImplemented: 501,
} as const;

export type ContextErrorName = keyof typeof STATUS;

/** A refusal under the name that a face's API gives it. The message names the cause. */
export class NamedError extends Error {
  constructor(
    readonly status: number,
    override readonly name: string,
    message: string,
  ) {
    super(message);
  }
}

/** A refusal in NGSI's words. */
export class ContextError extends NamedError {
  constructor(name: ContextErrorName, description: string) {
    super(STATUS[name], name, description);
  }
}

export const badRequest = (description: string): ContextError =>
  new ContextError('BadRequest', description);

export const entityNotFound = (): ContextError =>
  new ContextError('NotFound', 'The requested entity has not been found. Check type and id');

export const ambiguousId = (): ContextError =>
  new ContextError('TooManyResults', 'More than one matching entity. Please refine your query');
