import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { freeTcpPort } from './basics.js';
import { databaseProcess } from './database-process.js';

const [SERVER, INSTALLER] = ['/usr/sbin/mariadbd', '/usr/bin/mariadb-install-db'];

/** For tap's `skip`: false, or the reason. */
export const mariadbMissing = [SERVER, INSTALLER].every((path) => existsSync(path))
  ? false
  : "Debian's mariadb-server is not installed";

/** A real MariaDB that ends with the test. After `stop()`, `start()` brings it back with its data. */
export async function startMariadb(t) {
  const { folder, run, serve, stop } = databaseProcess(t, 'SIGKILL');
  const port = await freeTcpPort();
  const login = { host: '127.0.0.1', port, user: 'root', password: 'mariadb-test-secret' };
  const initFile = join(folder, 'init.sql');
  const settings = [
    '--no-defaults',
    `--datadir=${join(folder, 'data')}`,
    '--skip-name-resolve',
    '--debug-no-sync',
    '--innodb-flush-log-at-trx-commit=2',
    '--innodb-flush-method=nosync',
    '--innodb-use-native-aio=0',
    '--innodb-buffer-pool-size=16M',
    '--innodb-log-file-size=8M',
  ];
  const listening = [
    `--bind-address=${login.host}`,
    `--port=${port}`,
    `--socket=${join(folder, 'socket')}`,
    `--init-file=${initFile}`,
  ];
  const start = () => serve(SERVER, [...settings, ...listening], /ready for connections/);

  /** Gives the rows. Each call has a connection of its own, and so outlives a restart. */
  async function query(sql) {
    const options = { supportBigNumbers: true, bigNumberStrings: true, multipleStatements: true };
    const connection = await createConnection({ ...login, ...options });
    try {
      return (await connection.query(sql))[0];
    } finally {
      await connection.end();
    }
  }

  writeFileSync(initFile, `ALTER USER root@'${login.host}' IDENTIFIED BY '${login.password}';\n`);
  await run(INSTALLER, [...settings, '--skip-test-db', '--auth-root-authentication-method=normal']);
  await start();
  return {
    ...login,
    query,
    start,
    /** With `crash`, there is no shutdown, and the next start has to recover. */
    stop: ({ crash = false } = {}) => stop(crash ? 'SIGKILL' : 'SIGTERM'),
  };
}
