import { createHash } from 'node:crypto';
import t from 'tap';
import { startFleet } from '#dist/server/simulator/fleet.js';
import {
  answerLook,
  campaignAt,
  CHANGED,
  imageOf,
  LINKS,
  startCampaign,
  takeUri,
} from '../fleet/firmware/setup.js';
import { eventually } from '../helpers/basics.js';
import { clusterMissing, untilMembers } from '../helpers/cluster.js';
import { asText } from '../helpers/homard.js';
import { startReceiver } from '../helpers/receiver.js';
import { addThird, delivered, roaming, startPair } from './setup.js';

/** Takes the blocks of a Write, or only so many, and gives their bytes. */
async function takePush(device, count = Infinity) {
  const blocks = [];
  while (blocks.length < count) {
    const request = await device.nextRequest();
    const { block1, payload } = request;
    blocks.push(payload);
    device.reply(request, { code: block1.more ? '2.31' : '2.04', block1 });
    if (!block1.more) break;
  }
  return Buffer.concat(blocks);
}

const blockOf = (device, { pathname }, num) =>
  device.exchange({
    code: '0.01',
    uriPath: pathname.slice(1).split('/'),
    block2: { num, size: 1024, more: false },
  });

t.test("the leader's work, through other nodes", { skip: clusterMissing }, async (t) => {
  const nodes = await startPair(t);
  const [first, second] = nodes;

  /** Moves the clock, since a campaign waits between its looks. */
  const completed = (campaign) =>
    eventually(async () => {
      const shown = await campaign.show();
      if (shown.status === 'COMPLETED') return shown.counts;
      await nodes.clock.advance({ ms: 100 });
    }, 'the end of the campaign');

  t.test('a dead delivery is listed and sent again', async (t) => {
    const receiver = await startReceiver(t);
    receiver.respond = (_call, response) => response.writeHead(400).end();
    const device = await roaming(t, 'refused', second);
    await second.api.get(`${device.url}/3/0/9?cburl=${receiver.url}`);
    await device.serve(asText('87'));
    const { id } = await eventually(
      async () => (await second.api.get('/api/deliveries?status=dead')).body[0],
    );
    receiver.respond = (_call, response) => response.end();
    t.has(await second.api.post(`/api/deliveries/${id}/retry`), {
      status: 202,
      body: { retried: 1 },
    });
    t.has(await delivered(second, receiver), [{ value: 87 }, { value: 87 }]);
  });

  for (const [round, delivery] of ['push', 'coap', 'http'].entries()) {
    t.test(`devices of both nodes take an image by ${delivery}`, async (t) => {
      const fleets = await Promise.all(
        nodes.map(({ coapUrl }, index) =>
          startFleet({
            serverUrl: coapUrl,
            firstEndpoint: `HOP${round}${index}0000000000`,
            count: 2,
            intervalSeconds: 0,
          }),
        ),
      );
      t.teardown(() => Promise.all(fleets.map((fleet) => fleet.stop())));
      const image = imageOf(20_000).fill('x', 0, 1);
      const { host } = new URL(delivery === 'http' ? second.httpUrl : second.coapUrl);
      const plan = { targets: [`HOP${round}*`], delivery, ...(delivery !== 'push' && { host }) };
      t.has(await completed(await startCampaign(second, image, plan)), { total: 4, succeeded: 4 });
      const version = createHash('sha256').update(image).digest('hex').slice(0, 8);
      for (const device of fleets.flatMap(({ devices }) => devices))
        t.equal(device.get('/3/0/3'), version, 'byte for byte');
    });
  }

  t.test(
    'a new leader takes over campaigns in mid-run, with the image from the database',
    async (t) => {
      const third = await addThird(nodes);
      const image = imageOf(5000);
      const puller = await roaming(t, 'puller', first, { links: LINKS });
      const pushed = await roaming(t, 'pushed', third, { links: LINKS });
      const pull = await startCampaign(second, image, { targets: ['puller'], delivery: 'coap' });
      const push = await startCampaign(second, image, { targets: ['pushed'] });
      await answerLook(puller, 0, 0);
      const uri = await takeUri(puller);
      await answerLook(puller, 1, 0);
      await answerLook(pushed, 0, 0);
      await takePush(pushed, 2);
      await pushed.nextRequest();

      await first.server.stop(0);
      for (const node of [second, third]) await untilMembers(node, 2);
      t.equal((await pull.show()).status, 'RUNNING');
      for (const [num, node] of [second, third].entries()) {
        await puller.goTo(node);
        // The new leader may have begun a look at the address before.
        puller.received.length = 0;
        const { payload } = await blockOf(puller, uri, num);
        t.strictSame(payload, image.subarray(1024 * num, 1024 * (num + 1)));
      }
      await puller.update();
      await answerLook(pushed, 0, 0);
      t.strictSame(await takePush(pushed), image);
      // An Update has a request that is under way sent again, and a real device knows the copy.
      puller.received = [
        ...new Map(puller.received.map((one) => [`${one.type} ${one.id}`, one])).values(),
      ];
      for (const device of [puller, pushed]) {
        await answerLook(device, 2, 0);
        t.equal((await device.serve(CHANGED)).path, '/5/0/2');
        await answerLook(device, 0, 1, '2.0.0');
      }
      for (const { url } of [pull, push])
        t.has(await completed(campaignAt(third.api, url)), { succeeded: 1 });
    },
  );
});
