import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { freeTcpPort } from './basics.js';
import { databaseProcess } from './database-process.js';

const VERSIONS = '/usr/lib/postgresql';
const PROGRAMS = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
  .map((version) => join(VERSIONS, version, 'bin'))
  .filter((folder) => existsSync(join(folder, 'initdb')))
  .sort()
  .at(-1);

/** For tap's `skip`: false, or the reason. */
export const postgresMissing = PROGRAMS ? false : "Debian's postgresql is not installed";

/** A real PostgreSQL that ends with the test. After `stop()`, `start()` brings it back with its data. */
export async function startPostgres(t, moreSettings = {}) {
  const { folder, run, serve, stop } = databaseProcess(t, 'SIGQUIT');
  const port = await freeTcpPort();
  const login = { host: '127.0.0.1', port, user: 'postgres', password: 'postgres-test-secret' };
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  const urlOf = (database) => `postgres://postgres:${login.password}@127.0.0.1:${port}/${database}`;
  const settings = Object.entries({
    port,
    listen_addresses: login.host,
    unix_socket_directories: '',
    fsync: 'off',
    full_page_writes: 'off',
    shared_buffers: '16MB',
    dynamic_shared_memory_type: 'mmap',
    ...moreSettings,
  }).map(([name, value]) => `--${name}=${value}`);
  const start = () =>
    serve(join(PROGRAMS, 'postgres'), ['-D', data, ...settings], /ready to accept connections/);

  /** Gives the rows. Each call has a connection of its own, and so outlives a restart. */
  async function query(sql, database = 'postgres') {
    const client = new pg.Client({ ...login, database, ssl: false });
    await client.connect();
    try {
      return (await client.query(sql)).rows;
    } finally {
      await client.end();
    }
  }

  writeFileSync(passwordFile, login.password);
  await run(join(PROGRAMS, 'initdb'), [
    ...['-D', data, '-U', login.user, `--pwfile=${passwordFile}`, '--auth=scram-sha-256'],
    ...['--encoding=UTF8', '--locale=C', '--no-sync'],
  ]);
  await start();
  let databaseCount = 0;
  return {
    ...login,
    url: urlOf('postgres'),
    query,
    pid: () => parseInt(readFileSync(join(data, 'postmaster.pid'), 'utf8')),
    start,
    /** With `crash`, there is no shutdown, and the next start has to recover. */
    stop: ({ crash = false } = {}) => stop(crash ? 'SIGQUIT' : 'SIGINT'),
    /** The URL of a new, empty database. */
    async freshDatabase() {
      const name = `fresh_${++databaseCount}`;
      await query(`CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}
