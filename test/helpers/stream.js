import { once } from 'node:events';
import { get } from 'node:http';
import { AS_ADMIN } from './api.js';
import { eventually } from './basics.js';

/** Reads server-sent events. Resolves with the `ready`, or with the whole of a refusal. */
export async function openStream(t, { httpUrl }, path, headers = AS_ADMIN) {
  const request = get(httpUrl + path, { headers, agent: false });
  const [response] = await once(request, 'response');
  let taken = 0;
  const stream = {
    response,
    status: response.statusCode,
    text: '',
    isClosed: false,
    close: () => request.destroy(),
    closed: () => eventually(() => stream.isClosed, 'the end of the stream'),
    /** Each as its data, with its name as `$`. */
    events: [],
    /** So many further events. */
    async take(count) {
      await eventually(() => stream.events.length >= taken + count, `${count} events`);
      return stream.events.slice(taken, (taken += count));
    },
    next: async () => (await stream.take(1))[0],
  };
  let unfinished = '';
  response.setEncoding('utf8').on('data', (text) => {
    stream.text += text;
    const frames = (unfinished + text).split('\n\n');
    unfinished = frames.pop();
    for (const frame of frames) {
      const [, $, data] = /^event: (\w+)\ndata: ([^\n]*)$/.exec(frame) ?? [];
      if ($) stream.events.push({ $, ...JSON.parse(data) });
    }
  });
  response.on('error', () => {}).on('close', () => (stream.isClosed = true));
  t.teardown(stream.close);
  if (stream.status === 200) stream.ready = await stream.next();
  else await stream.closed();
  return stream;
}
