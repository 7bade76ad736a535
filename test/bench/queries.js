// What reading costs beside a bare hapi route, what an export does to devices, and a value's size.
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { packPath } from '#dist/db/encoding.js';
import { DATABASE_FILE } from '#dist/db/sqlite/files.js';
import { below, download, httpPortOf, readCost } from './http-load.js';
import { forSeconds, timeAtRate } from './latency.js';
import { Load, nameOf } from './load.js';
import { launchScampi, launchScript, settle } from './processes.js';

const DEVICES = 10_000;
const SENSOR = [3303, 0, 5700];
const SERIES_ROWS = 1000;
const EXPORT_ROWS = 1_000_000;
const PAGE_ROWS = 100;
const FIRST_TIME = Date.UTC(2024, 0, 1);
const STEP_MS = 60_000;

const CACHED_READS = 30_000;
const PAGES = 12_000;
const NOTIFICATIONS_A_SECOND = 1000;
const FOLDED_VALUES = 500_000;

const seriesPath = (device) => `/api/hist/${nameOf(device)}/${SENSOR.join('/')}`;
const cachedPath = () => `/api/rest/cached/${nameOf(below(DEVICES))}/${SENSOR.join('/')}`;

function pagePath(devices) {
  const from = new Date(FIRST_TIME + below(SERIES_ROWS - PAGE_ROWS) * STEP_MS).toISOString();
  return `${seriesPath(below(devices))}?from=${from}&limit=${PAGE_ROWS}`;
}

function inDatabase({ env }, work) {
  const db = new Sqlite(join(env.SCAMPI_DATA_DIR, DATABASE_FILE));
  try {
    return work(db);
  } finally {
    db.close();
  }
}

/** Writes so many rows for each device from `first` to `last` straight into the history table. */
function seed(scampi, first, last, rows) {
  inDatabase(scampi, (db) => {
    db.prepare(
      `WITH RECURSIVE steps (step) AS (SELECT 0 UNION ALL SELECT step + 1 FROM steps LIMIT ?)
       INSERT INTO history
       SELECT id, ?, ? + step * ?, 1, 0, (1000 + step % 2999) / 100.0 FROM devices CROSS JOIN steps
       WHERE +endpoint BETWEEN ? AND ?`,
    ).run(rows, packPath(SENSOR), FIRST_TIME, STEP_MS, nameOf(first), nameOf(last));
  });
}

/** The floor returns one of Scampi's own answers, from memory. */
async function compare(scampi, floor, nextPath, count) {
  const { body } = await scampi.api.get(nextPath());
  if (body.values && body.values.length !== PAGE_ROWS) throw new Error('A page is not full');
  await fetch(`http://127.0.0.1:${floor.port}`, {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  const cost = (program, port) => readCost(program, port, nextPath, count);
  const [own, least] = [await cost(scampi, httpPortOf(scampi)), await cost(floor, floor.port)];
  return {
    baseline: `${least.toFixed(0)} µs`,
    Scampi: `${own.toFixed(0)} µs`,
    ratio: `${(own / least).toFixed(2)} ×`,
  };
}

async function exportBesideTraffic(scampi, load) {
  let sequence = 1000;
  async function watch(goesOn) {
    let megabytes = 0;
    const latency = await timeAtRate(NOTIFICATIONS_A_SECOND, goesOn, (done) => {
      if (++sequence % 50 === 0) megabytes = Math.max(megabytes, scampi.residentMegabytes());
      load.notifyOnce(sequence % DEVICES, '21.5', done, sequence);
    });
    return { ...latency, memory: `${Math.round(megabytes)} MB` };
  }
  await watch(forSeconds(1));
  const quiet = await watch(forSeconds(3));
  const start = performance.now();
  let seconds;
  const [busy] = await Promise.all([
    watch(() => seconds === undefined),
    download(httpPortOf(scampi), `${seriesPath(DEVICES - 1)}?format=csv`).finally(
      () => (seconds = (performance.now() - start) / 1000),
    ),
  ]);
  const row = (name) => ({ baseline: quiet[name], Scampi: busy[name] });
  return {
    'Export of 1 million rows': { Scampi: `${seconds.toFixed(1)} s` },
    'Acknowledgement in it, p50': row('p50'),
    'Acknowledgement in it, p99': row('p99'),
    'Resident memory in it': row('memory'),
  };
}

async function launchFleet() {
  const scampi = await launchScampi();
  const load = await Load.open(scampi.port);
  await load.register(DEVICES, { sensor: true });
  return { scampi, load };
}

/** A start folds the journal. */
async function restart(scampi, meanwhile = () => {}) {
  await scampi.stop();
  meanwhile();
  const next = await launchScampi({ ...scampi.env, SCAMPI_COAP_PORT: String(scampi.port) });
  await settle(next);
  return next;
}

async function bytesPerValue(scale) {
  const { scampi, load } = await launchFleet();
  await load.notify(DEVICES, Math.ceil(FOLDED_VALUES * scale));
  load.close();
  await (await restart(scampi)).stop();
  const sql = `SELECT 1.0 * pgsize / (SELECT count(*) FROM history) FROM dbstat('main', 1)
    WHERE name = 'history'`;
  return inDatabase(scampi, (db) => db.prepare(sql).pluck().get());
}

export async function run({ scale }) {
  const floor = await launchScript('hapi-floor.js');
  const fleet = await launchFleet();
  let scampi = await restart(fleet.scampi);
  const table = { 'Cached read': await compare(scampi, floor, cachedPath, CACHED_READS * scale) };

  const [few, many, pages] = [1000, 9000, PAGES * scale];
  scampi = await restart(scampi, () => seed(scampi, 0, few - 1, SERIES_ROWS));
  table['Page, 1 million rows'] = await compare(scampi, floor, () => pagePath(few), pages);
  scampi = await restart(scampi, () => {
    seed(scampi, few, many - 1, SERIES_ROWS);
    seed(scampi, DEVICES - 1, DEVICES - 1, EXPORT_ROWS);
  });
  table['Page, 10 million rows'] = await compare(scampi, floor, () => pagePath(many), pages);
  await floor.stop();

  Object.assign(table, await exportBesideTraffic(scampi, fleet.load));
  fleet.load.close();
  await scampi.stop();
  table['A value on disk'] = { Scampi: `${(await bytesPerValue(scale)).toFixed(1)} bytes` };
  return table;
}
