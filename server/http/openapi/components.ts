// What all operations share: the ways to log in, and the errors.

export const SECURITY_SCHEMES = {
  basic: { type: 'http', scheme: 'basic', description: "An account's name and password" },
  bearer: {
    type: 'http',
    scheme: 'bearer',
    description: "An account's token, or one that the user-info service vouches for",
  },
  authToken: {
    type: 'apiKey',
    in: 'header',
    name: 'X-Auth-Token',
    description: "A bearer token in FIWARE's header",
  },
};

export const SCHEMAS = {
  Error: {
    type: 'object',
    description: 'Where an operation on a device failed, it also has the keys of the failure',
    properties: {
      statusCode: { type: 'integer', description: 'The HTTP status' },
      error: { type: 'string', description: 'The name of the status' },
      message: { type: 'string', description: 'The cause' },
    },
    required: ['statusCode', 'error', 'message'],
  },
};

const content = { 'application/json': { schema: { $ref: '#/components/schemas/Error' } } };

export const RESPONSES = {
  BadRequest: { description: 'Bad input; the message names the field', content },
  Unauthorized: {
    description: 'No, wrong or expired credentials',
    headers: { 'WWW-Authenticate': { schema: { type: 'string' } } },
    content,
  },
  Forbidden: { description: 'The caller may not do this, or the device refused it', content },
  Failure: { description: 'Any other error', content },
};

export const response = (name: keyof typeof RESPONSES): object => ({
  $ref: `#/components/responses/${name}`,
});

const faults = {
  type: 'object',
  properties: {
    status: { const: 'failing' },
    faults: { type: 'object', additionalProperties: { type: 'string' } },
  },
  required: ['status', 'faults'],
};

/** The failures that do not have the shape of an error, by path. */
export const OWN_RESPONSES: Partial<Record<string, object>> = {
  '/health': {
    503: {
      description: 'What is out of order',
      content: { 'application/json': { schema: faults } },
    },
  },
};
