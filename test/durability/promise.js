// What docs/durability.md promises, checked against the record of a `Traffic`.
import { until } from './run.js';
import { COUNTER, FIRST_VALUE, TEMPERATURE } from './sensor.js';

const idOf = ({ headers }) => headers['webhook-id'];
const doubled = (items) => {
  const seen = new Set();
  return items.filter((item) => seen.size === seen.add(item).size);
};

/** The first arrival of each message. */
function messagesAt({ arrived }) {
  const first = new Map();
  for (const call of arrived) if (!first.has(idOf(call))) first.set(idOf(call), call.body);
  return first;
}

const valuesAt = (destination) =>
  [...messagesAt(destination).values()]
    .filter(({ url }) => `/${url}` === TEMPERATURE)
    .map(({ value }) => Number(value))
    .filter((value) => value !== FIRST_VALUE);

export function untilDelivered(traffic, destination) {
  const isOwn = ({ sensor }) => sensor.destination === destination;
  let looked = -1;
  return until(() => {
    if (looked === destination.arrived.length) return false;
    looked = destination.arrived.length;
    const [values, messages] = [new Set(valuesAt(destination)), messagesAt(destination)];
    return (
      traffic.values.filter(isOwn).every(({ value }) => values.has(value)) &&
      traffic.requests.filter(isOwn).every(({ id }) => messages.has(id))
    );
  }, 'every acknowledged value and every outcome to be delivered');
}

/** For traffic that has stopped, and destinations that work. */
export async function checkPromise(t, traffic) {
  for (const destination of traffic.destinations) await untilDelivered(traffic, destination);
  await checkHistory(t, traffic);
  checkOrder(t, traffic);
  const cutOff = await checkOutcomes(t, traffic);
  const { values, requests } = traffic;
  t.comment(`${values.length} values, ${requests.length} requests, ${cutOff} Executes cut off`);
}

async function checkHistory(t, { site, sensors, values }) {
  const faults = [];
  for (const { name, acknowledgedReads } of sensors) {
    const acknowledged = values.filter(({ sensor }) => sensor.name === name);
    const reads = [...acknowledgedReads];
    for (const [path, expected] of [
      [TEMPERATURE, acknowledged.map(({ value }) => value)],
      [COUNTER, reads],
    ]) {
      const stored = await site.history(name, path);
      const present = new Set(stored);
      const lost = expected.filter((value) => !present.has(value));
      const twice = doubled(stored);
      if (lost.length + twice.length > 0) faults.push({ name, path, lost, twice });
    }
  }
  t.strictSame(faults, [], 'each acknowledged value is in the history once');
}

/** A value that was acknowledged before another was sent must also arrive before it. */
function checkOrder(t, { destinations, values, refused }) {
  const records = new Map(values.map((record) => [record.value, record]));
  const overtaken = [];
  for (const destination of destinations) {
    let newestSentAt = 0;
    for (const value of valuesAt(destination)) {
      if (refused.has(value)) continue;
      const { sentAt, acknowledgedAt } = records.get(value);
      if (acknowledgedAt < newestSentAt) overtaken.push(value);
      newestSentAt = Math.max(newestSentAt, sentAt);
    }
  }
  t.strictSame(doubled(destinations.flatMap(valuesAt)), [], 'a repeat has the same webhook-id');
  t.strictSame(overtaken, [], 'each destination gets its values in order');
}

/** Gives the number of Executes that ended with "may have run". */
async function checkOutcomes(t, { site, sensors, destinations, requests }) {
  const outcomes = new Map(destinations.flatMap((destination) => [...messagesAt(destination)]));
  const failed = requests.filter(({ id }) => outcomes.get(id).status === 'ERROR');
  const mayHaveRun = ({ id, kind }) =>
    kind === 'execute' && /may have run/.test(outcomes.get(id).reason);
  t.strictSame(
    failed.filter((request) => !mayHaveRun(request)).map(({ id }) => outcomes.get(id)),
    [],
    'a request succeeds, or is an Execute that may have run',
  );

  const executed = sensors.flatMap((sensor) => sensor.executed);
  t.strictSame(doubled(executed), [], 'no Execute has run twice');
  const claimed = requests.filter((one) => one.kind === 'execute' && !failed.includes(one));
  t.strictSame(
    claimed.map(({ execution }) => execution).filter((one) => !executed.includes(one)),
    [],
    'an Execute that succeeded has run',
  );

  const changed = destinations
    .flatMap(({ arrived }) => arrived)
    .filter((call) => JSON.stringify(call.body) !== JSON.stringify(outcomes.get(idOf(call))));
  t.strictSame(changed, [], 'no request has two outcomes');
  for (const { name } of sensors) {
    const isIdle = async () => (await site.api.get(`/api/rest/${name}/requests`)).body.length === 0;
    await until(isIdle, 'the last requests to end');
  }
  return failed.length;
}
