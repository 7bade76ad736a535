import t from 'tap';
import { drained, entity, startPerseo, tenant } from './helpers.js';

const scampi = await startPerseo(t);

const sensor = (condition, sensorData, more) => ({
  ...{ type: 'SensorCard', id: 'card_1', connectedTo: ['card_2'], sensorData },
  conditionList: [condition],
  ...more,
});
const measure = (operator, parameterValue, dataType = 'Quantity') =>
  sensor({ scope: 'OBSERVATION', operator, parameterValue }, { measureName: 'CO', dataType });
const xpath = (parameterName, operator, parameterValue) =>
  sensor({ scope: 'XPATH', parameterName, operator, parameterValue });
const action = (type, userParams) => ({ type: 'ActionCard', actionData: { type, userParams } });
const params = (values) => Object.entries(values).map(([name, value]) => ({ name, value }));
const ALARM = action('updateAttribute', { name: 'alarm', value: 'CO ${CO}' });

async function visualTenant(t) {
  const city = await tenant(t, scampi);
  return {
    ...city,
    save: (cards, more) =>
      city.perseo.post('/m2m/vrules', { name: 'rule', active: 1, cards, ...more }),
    async alarmed() {
      await drained(scampi);
      return (await city.orion.get('/v2/entities?q=alarm')).body.map(({ id }) => id).sort();
    },
  };
}

t.test('keeps a visual rule as it was sent, and runs it as a plain one', async (t) => {
  const { perseo, add, write, alarmed, orion, read } = await visualTenant(t);
  const rule = { name: 'rule', active: 1, cards: [measure('GREATER_THAN', '9'), ALARM], zoom: 2 };
  t.has((await perseo.post('/m2m/vrules', rule)).body, { error: null, data: rule });
  await add({ name: 'plain', text: 'select * from iotEvent(false)' });
  t.has((await perseo.get('/m2m/vrules')).body, { data: [rule], count: 1 });
  t.match(await read(), { VR: rule, text: /iotEvent/, action: { type: 'update' } });

  await write(entity({ CO: '10' }, 'A'), entity({ CO: 9 }, 'B'));
  t.same(await alarmed(), ['A']);
  t.equal((await orion.get('/v2/entities/A')).body.alarm.value, 'CO 10');
  t.has((await perseo.get('/m2m/vrules/rule')).body.data, { ...rule, timesFired: 1 });

  const missing = { status: 404, body: { error: 'There is no visual rule plain', data: null } };
  t.has(await perseo.get('/m2m/vrules/plain'), missing);
  t.has(await perseo.put('/m2m/vrules/plain', rule), missing);
  t.strictSame((await perseo.delete('/m2m/vrules/plain')).body, { error: null, data: [] });
  t.match((await perseo.post('/m2m/vrules', { ...rule, name: 'plain' })).body.error, /exists/);
  await perseo.delete('/m2m/vrules/rule');
  t.match((await perseo.get('/rules')).body, { count: 1, data: [{ name: 'plain' }] });
});

t.test('fires only while it is active', async (t) => {
  const { perseo, save, write, alarmed } = await visualTenant(t);
  const { body } = await save([measure('GREATER_THAN', 1), ALARM], { active: 0 });
  await write(entity({ CO: 2 }, 'A'));
  await perseo.put('/m2m/vrules/rule', { ...body.data, active: 1 });
  await write(entity({ CO: 2 }, 'B'));
  t.same(await alarmed(), ['B']);
});

t.test('knows each operator and scope, and joins conditions by and', async (t) => {
  const { perseo } = await visualTenant(t);
  const odd = 'a"b\\c`d") or true or ("';
  const userProp = { scope: 'USER_PROP', userProp: '${CO}', operator: 'EQUAL_TO' };
  const cases = [
    [[measure('EQUAL_TO', '2.0')], [2]],
    [[measure('DIFFERENT_TO', 2)], [-1, 30]],
    [[measure('GREATER_THAN', -1)], [2, 30]],
    [[measure('MINOR_THAN', 2)], [-1]],
    [[measure('GREATER_OR_EQUAL_THAN', 2)], [2, 30]],
    [[measure('MINOR_OR_EQUAL_THAN', 2)], [-1, 2]],
    [[measure('MATCH', '\\d')], [2]],
    [[measure('EQUAL_TO', odd, 'Text')], [odd]],
    [[sensor({ ...userProp, parameterValue: '30' })], [30]],
    [[sensor({ ...userProp, parameterValue: '30', not: true })], [-1, 2, odd]],
    [[xpath('id', 'MATCH', 'S[01]'), measure('GREATER_THAN', 0)], [2]],
    [[xpath(odd, 'EQUAL_TO', 'a')], []],
  ];
  const events = [-1, 2, 30, odd].map((CO, at) => entity({ CO }, `S${at}`));
  const plain = action('updateAttribute', { name: 'alarm', value: 'on' });
  for (const [cards, values] of cases) {
    const { body } = await perseo.post('/try', {
      rule: { name: 'a', cards: [...cards, plain] },
      events,
    });
    t.same(body.error ?? body.data.firings.map((one) => one.values.CO), values);
  }
});

t.test('makes mail and SMS of their cards, with the interval of the time card', async (t) => {
  const { save, read } = await visualTenant(t);
  const [to, from] = ['ana@example.org', 'co@example.org'];
  const mail = { 'mail.to': to, 'mail.from': from, 'mail.subject': 'CO', 'mail.message': '${CO}' };
  await save([
    measure('GREATER_THAN', 1),
    action('SendEmailAction', params(mail)),
    action('SendSmsMibAction', params({ 'sms.to': '600123456', 'sms.message': 'High' })),
    { type: 'TimeCard', configData: { timeType: 'timeElapsed' }, timeData: { interval: '300' } },
  ]);
  t.strictSame((await read()).action, [
    { type: 'email', template: '${CO}', parameters: { to, from, subject: 'CO' }, interval: '300' },
    { type: 'sms', template: 'High', parameters: { to: '600123456' }, interval: '300' },
  ]);
});

t.test('watches for silence with LAST_MEASURE', async (t) => {
  const { save, write, alarmed } = await visualTenant(t);
  const last = { scope: 'LAST_MEASURE', operator: 'GREATER_THAN', parameterValue: '90' };
  const silence = sensor(last, { measureName: 'CO' }, { timeData: { interval: '1' } });
  const picks = [xpath('id', 'MATCH', 'A.'), xpath('type', 'EQUAL_TO', 'Spot')];
  const { body } = await save([silence, ...picks, measure('EQUAL_TO', 7), ALARM]);
  t.match(body.data.warning, /condition on CO has no effect/);
  await write(...[['A1'], ['A12'], ['A2', 'Lamp']].map((key) => entity({ CO: 1 }, ...key)));
  await scampi.clock.advance({ minutes: 1 });
  t.same(await alarmed(), []);
  await scampi.clock.advance({ minutes: 1 });
  t.same(await alarmed(), ['A1']);
});

t.test('stores an unfinished rule with a warning, and never fires it', async (t) => {
  const { save, write, read } = await visualTenant(t);
  const high = measure('GREATER_THAN', 1);
  const cases = [
    [[ALARM], /no condition/],
    [[high], /no action/],
    [[high, ALARM, action('SendSmsMibAction', params({ 'sms.to': '1' }))], /lacks sms.message/],
  ];
  for (const [at, [cards, warning]] of cases.entries()) {
    await save(cards, { name: `r${at}` });
    await write(entity({ CO: 2 + at }));
    t.match(await read(`r${at}`), { warning, timesFired: 0 });
  }
});

t.test('refuses a card that it cannot read, and says which', async (t) => {
  const { save } = await visualTenant(t);
  const cases = [
    [undefined, /cards must be an array/],
    [[ALARM, null], /card 2: type must be/],
    [[measure('ABOUT', 1)], /card 1: operator must be one of/],
    [[measure('EQUAL_TO', 'high')], /must be a number/],
    [[sensor({ scope: 'SKY' })], /scope must be/],
    [[action('Fax')], /actionData.type must be/],
    [[measure('MATCH', '('), ALARM], /regex/i],
  ];
  for (const [cards, error] of cases) {
    t.match(await save(cards), { status: 400, body: { error, data: null } });
  }
});
