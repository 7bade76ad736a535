import t from 'tap';
import { readContextResponses } from '#dist/server/context/ngsi/v1-elements.js';

t.test('an element whose status code is an object counts as failed', async (t) => {
  const contextResponses = [{ toString: 1 }, [{ toString: 1 }], '200', 200].map((code, at) => ({
    contextElement: { id: `E${at}` },
    statusCode: { code },
  }));
  t.strictSame(
    readContextResponses({ contextResponses }).map(({ id }) => id),
    ['E2', 'E3'],
  );
});
