import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { clusterMissing, startCluster, startServices } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';
import { startReceiver } from '../helpers/receiver.js';
import { openStream } from '../helpers/stream.js';

const TEMPERATURE = '3303/0/5700';

t.test('two nodes', { skip: clusterMissing }, async (t) => {
  const nodes = await startCluster(t, await startServices(t));
  const [first, second] = nodes;

  /** A registered device behind a balancer, which gives it another port at each node. */
  async function balanced(t, name, node, options) {
    const route = { coapUrl: node.coapUrl };
    const device = await TestDevice.open(t, route);
    t.equal((await device.register(name, options)).code, '2.01');
    device.goTo = ({ coapUrl }) => device.move().then(() => (route.coapUrl = coapUrl));
    return device;
  }
  const text = (payload, more) => ({ contentFormat: 0, payload, ...more });
  const history = async ({ api }, name) =>
    (await api.get(`/api/hist/${name}/${TEMPERATURE}`)).body.values ?? [];

  t.test('reads a device through the node that does not hold it', async (t) => {
    const device = await balanced(t, 'read', second);
    t.equal((await first.api.get('/api/rest/read')).status, 200);
    const answer = first.api.get('/api/rest/read/3/0/9');
    await device.serve(text('87'));
    t.match(await answer, { status: 200, body: { value: 87 } });
    t.has((await first.api.get('/api/nodes')).body, [
      { id: 1, leads: true, answers: true, clients: 0 },
      { id: 2, leads: false, answers: false, clients: 1 },
    ]);
  });

  t.test(
    'carries on with the registration, the token and the requests at another node',
    async (t) => {
      const receiver = await startReceiver(t);
      const device = await balanced(t, 'mover', first, { links: '</3/0>,</3303/0>', b: 'UQ' });
      const observe = await device.serve(text('20', { observe: 1 }));
      await eventually(async () => (await history(second, 'mover')).length === 1);
      await nodes.clock.advance({ seconds: 100 });
      const queued = await second.api.get(
        `/api/rest/mover/3/0/9?proto=http&cburl=${receiver.host}/co`,
      );
      t.equal(queued.status, 200);

      await device.goTo(second);
      t.equal((await device.notify(observe, 2, '21')).type, 'ACK');
      t.equal((await device.serve(text('55'))).path, '/3/0/9');
      t.match((await receiver.next()).body, { value: 55 });
      await device.goTo(first);
      t.equal((await device.update()).code, '2.04');
      t.equal((await device.notify(observe, 3, '22')).type, 'ACK');
      t.strictSame(await history(second, 'mover'), [20, 21, 22]);
    },
  );

  t.test('stores a notification once, though each node gets a copy', async (t) => {
    const device = await balanced(t, 'twice', first, { links: '</3303/0>' });
    const { token } = await device.serve(text('0', { observe: 1 }));
    await eventually(async () => (await history(first, 'twice')).length === 1);
    for (let number = 1; number <= 10; number++) {
      const sent = device.send({
        code: '2.05',
        token,
        ...text(`${number}`, { observe: 1 + number }),
      });
      await device.goTo(nodes[number % 2]);
      device.sendBytes(sent.bytes);
      t.equal((await device.answerTo(sent)).type, 'ACK');
    }
    t.strictSame(await history(first, 'twice'), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  });

  t.test('shows the events of the whole fleet, and one end of each lifetime', async (t) => {
    const stream = await openStream(t, first, '/api/events?endpoint=far');
    const device = await balanced(t, 'far', second, { links: '</3303/0>', lt: 10 });
    await device.serve(text('20', { observe: 1 }));
    t.match(await stream.take(2), [{ $: 'register' }, { $: 'value', value: 20 }]);
    await nodes.clock.advance({ seconds: 20 });
    t.match(await stream.next(), { $: 'leave', reason: 'expired' });
    await nodes.clock.advance({ seconds: 20 });
    const { body } = await first.api.get('/api/hist/events/far');
    t.equal(body.filter(({ event }) => event === 'DEREGISTRATION').length, 1);
  });

  t.test('passes on what only one node can answer', async (t) => {
    const device = await balanced(t, 'traced', second);
    const trace = await openStream(t, first, '/api/trace/traced');
    await device.update();
    t.match(JSON.stringify(await trace.take(2)), '2.04');
    t.has(await second.api.get('/api/deliveries'), { status: 200, body: [] });
    const image = await second.api.post('/api/firmware?name=big', Buffer.alloc(3_000_000, 7));
    t.has(image, { status: 201, body: { size: 3_000_000 } });
    t.equal((await second.api.get('/api/firmware', undefined, { authorization: '' })).status, 401);
  });
});
