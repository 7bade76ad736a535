import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { clusterMissing } from '../helpers/cluster.js';
import { asSenml, asText, CHANGED } from '../helpers/homard.js';
import { startReceiver } from '../helpers/receiver.js';
import { addThird, delivered, roaming, startPair } from './setup.js';

const BATTERY = '3/0/9';
/** Observed automatically, on a device that lists it. */
const TEMPERATURE = '3303/0/5700';
const SENSOR = { links: '</3/0>,</3303/0>' };

t.test('observers across nodes', { skip: clusterMissing }, async (t) => {
  const nodes = await startPair(t, { SCAMPI_AUTO_OBSERVE: '/3303/+/5700' });
  const [first, second] = nodes;
  const posted = async (receiver) => (await delivered(first, receiver)).map(({ value }) => value);
  const listed = async ({ api }, { url }) => (await api.get(`${url}/co`)).body;

  /** Answers an Observe, and waits until the observation is stored. */
  async function observed(device, value) {
    const observe = await device.serve(asText(value, { observe: 1 }));
    const history = device.url.replace('rest', 'hist') + observe.path;
    await eventually(async () => (await first.api.get(history)).body.values?.length);
    return observe;
  }

  t.test('a simple observer starts and ends from the other node', async (t) => {
    const device = await roaming(t, 'simple', second);
    t.equal((await first.api.post(`${device.url}/${BATTERY}/observe`)).status, 200);
    const observe = await observed(device, '80');
    t.has(observe, { path: '/3/0/9', observe: 0 });
    t.equal((await listed(second, device)).length, 1);

    const removal = first.api.delete(`${device.url}/${BATTERY}/observe?wait=true`);
    t.has(await device.serve(asText('80')), { observe: 1, token: observe.token });
    t.equal((await removal).status, 200);
    await device.goTo(first);
    t.equal((await device.notify(observe, 2, '79')).type, 'RST');
  });

  t.test('a composite observer posts from either node, until it is removed', async (t) => {
    const receiver = await startReceiver(t);
    const device = await roaming(t, 'composite', first);
    const path = `${device.url}/${BATTERY}/co`;
    const { body } = await second.api.post(path, { durl: receiver.url, op: '<', threshold: 50 });
    const observe = await observed(device, '40');
    await device.goTo(second);
    await device.notify(observe, 2, '60');
    await device.notify(observe, 3, '30');
    t.equal((await first.api.delete(`${path}/${body.id}`)).status, 200);
    t.has(await device.serve(asText('30')), { observe: 1, token: observe.token });
    t.strictSame(await posted(receiver), ['40', '30']);
  });

  t.test('a one-shot observer that has fired at one node is spent at the other', async (t) => {
    const receiver = await startReceiver(t);
    const device = await roaming(t, 'one-shot', second, SENSOR);
    const observe = await observed(device, '20');
    const once = { durl: receiver.url, op: '>', threshold: 25, typeShot: 'oneshot' };
    await first.api.post(`${device.url}/${TEMPERATURE}/co`, once);
    await device.notify(observe, 2, '26');
    await device.goTo(first);
    t.equal((await device.notify(observe, 3, '27')).type, 'ACK');
    t.strictSame(await posted(receiver), ['26']);
    t.strictSame(await listed(first, device), []);
  });

  t.test('a one-shot observer fires once where both nodes are notified at once', async (t) => {
    const receiver = await startReceiver(t);
    const device = await roaming(t, 'raced', second, SENSOR);
    const observe = await observed(device, '20');
    const twin = await first.device();
    const once = { durl: receiver.url, op: '>', threshold: 25, typeShot: 'oneshot' };
    for (let round = 1; round <= 6; round++) {
      await first.api.post(`${device.url}/${TEMPERATURE}/co`, once);
      await Promise.all([
        device.notify(observe, 10 * round, '26'),
        twin.notify(observe, 10 * round + 1, '27'),
      ]);
      await device.notify(observe, 10 * round + 2, '20');
      t.strictSame(await listed(first, device), []);
      await twin.notify(observe, 10 * round + 3, '20');
      t.strictSame(await listed(first, device), []);
    }
    t.equal((await posted(receiver)).length, 6);
  });

  t.test('an observation of several paths goes on at the other node', async (t) => {
    const receiver = await startReceiver(t);
    const device = await roaming(t, 'several', second, { lwm2m: '1.1' });
    const path = `${device.url}/composite/observe?paths=/3/0/9,/1/0/1`;
    const levels = (v, observe) => asSenml([{ n: '/3/0/9', v }], { observe });
    await first.api.post(`${path}&cburl=${receiver.url}`);
    const { token } = await device.serve(levels(81, 1));
    await receiver.next();
    await device.goTo(first);
    t.equal((await device.exchange({ code: '2.05', token, ...levels(79, 2) })).type, 'ACK');
    t.match(JSON.stringify((await receiver.next()).body), '"value":79');
    const removal = second.api.delete(path);
    t.has(await device.serve(levels(79)), { observe: 1, token });
    t.equal((await removal).status, 200);
  });

  t.test("while a device's node is gone", async (t) => {
    const third = await addThird(nodes);
    const [fresh, running, dismissed, unwanted] = await Promise.all([
      roaming(t, 'fresh', third),
      ...['running', 'dismissed', 'unwanted'].map((name) => roaming(t, name, third, SENSOR)),
    ]);
    const [runningObserve, , unwantedObserve] = await Promise.all(
      [running, dismissed, unwanted].map((device) => observed(device, '20')),
    );
    await first.api.delete(`${dismissed.url}/${TEMPERATURE}/observe`);
    await dismissed.serve(asText('20'));
    await third.leave();

    t.test('a new observer is served where the device turns up', async (t) => {
      t.equal((await first.api.post(`${fresh.url}/${BATTERY}/observe`)).status, 200);
      await fresh.goTo(second);
      await fresh.update();
      t.has(await fresh.nextRequest(), { path: '/3/0/9', observe: 0 });
    });

    t.test('one that joins an observation gets the latest value, and then the next', async (t) => {
      const receiver = await startReceiver(t);
      await second.api.post(`${running.url}/${TEMPERATURE}/co`, { durl: receiver.url });
      await running.goTo(first);
      await running.notify(runningObserve, 2, '21');
      t.strictSame(await posted(receiver), ['20', '21']);
    });

    t.test('one brings back an automatic observation that was ended', async (t) => {
      await second.api.post(`${dismissed.url}/${TEMPERATURE}/observe`);
      await dismissed.goTo(first);
      await dismissed.update();
      t.has(await dismissed.nextRequest(), { path: '/3303/0/5700', observe: 0 });
    });

    t.test('a removal ends the observation, and leaves the requests waiting', async (t) => {
      const receiver = await startReceiver(t);
      await first.api.post(`${unwanted.url}/3/0/4?cburl=${receiver.url}`);
      t.equal((await second.api.delete(`${unwanted.url}/${TEMPERATURE}/observe`)).status, 200);
      t.has((await first.api.get(`${unwanted.url}/requests`)).body, [{ status: 'QUEUED' }]);
      await unwanted.goTo(first);
      t.equal((await unwanted.notify(unwantedObserve, 2, '21')).type, 'RST');
      await unwanted.update();
      t.equal((await unwanted.serve(CHANGED)).path, '/3/0/4');
      t.has((await receiver.next()).body, { operation: 'execute', status: 'OK' });
    });
  });
});
