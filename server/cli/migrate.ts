import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Database } from 'better-sqlite3';
import { Command } from 'commander';
import { copyStore, type CopyOptions } from '../../db/copy/copy.js';
import type { NamedFile } from '../../db/copy/files.js';
import { sealedTexts } from '../../db/copy/sealed.js';
import type { Document } from '../../db/copy/tables.js';
import { Target } from '../../db/copy/target.js';
import { openForWriting } from '../../db/sqlite/files.js';
import { sharedName } from '../fleet/firmware/images.js';
import type { Clock } from '../support/clock.js';
import { SecretBox } from '../support/secret-box.js';
import { interruptible } from './backups/interruptible.js';
import { KEY_FILE } from './backups/manifest.js';
import { checkSource } from './backups/source.js';
import { type Context, contextOfProcess } from './context.js';
import { keyPrintOf } from './database.js';
import { loadDtlsCertificate, SHARED_PAIR } from './dtls-certificate.js';
import { loadSecretKey } from './secret-key.js';
import type { Settings } from './settings.js';
import { explainSqliteError } from './sqlite-error.js';

const PROGRESS_EVERY_MS = 2000;
const MAX_SECRETS_TRIED = 1000;

const STAYING = {
  objects: 'the object definition files; give each node a copy',
  cygnus: "the files of Cygnus's sinks",
  logs: "Cygnus's logs",
};

const figure = (count: number): string => count.toLocaleString('en-US');

export function migrateCommand(): Command {
  return new Command('migrate')
    .description(
      'Copy the data folder into the empty PostgreSQL database of SCAMPI_DATABASE_URL; the server must be stopped',
    )
    .action(async () => {
      const context = contextOfProcess();
      const count = await interruptible('The data was not migrated', (signal) =>
        migrate(context, signal).catch(explainSqliteError),
      );
      console.log(`The database holds all ${figure(count)} rows, and the counts agree.`);
      for (const line of nextSteps(context.settings)) console.log(line);
    });
}

async function migrate({ settings, clock }: Context, signal: AbortSignal): Promise<number> {
  const { dataDir, databaseUrl } = settings;
  if (databaseUrl === undefined) {
    throw new Error('set SCAMPI_DATABASE_URL to the empty PostgreSQL database that is to hold it');
  }
  checkSource(dataDir);
  const source = openForWriting(dataDir, (file) => file);
  let target: Target | undefined;
  try {
    const key = checkedKey(settings, source.db);
    target = await Target.open(databaseUrl);
    return await copyStore(source.db, target, {
      keyPrint: keyPrintOf(key),
      documents: ownCertificate(dataDir, new SecretBox(key)),
      files: firmwareImages(dataDir, source.db),
      now: clock.now(),
      signal,
      ...progressLines(clock),
    });
  } finally {
    await target?.close();
    source.close();
  }
}

/** The stored secrets decide, since a server that had the setting never looked at the file. */
function checkedKey(settings: Settings, db: Database): Buffer {
  const key = loadSecretKey(settings, { create: false });
  const file = join(settings.dataDir, KEY_FILE);
  const secrets = new SecretBox(key);
  let failures = 0;
  for (const sealed of sealedTexts(db)) {
    try {
      secrets.open(sealed);
      return key;
    } catch {
      if (++failures === MAX_SECRETS_TRIED) break;
    }
  }
  if (failures > 0) {
    throw new Error(
      settings.secretKey
        ? `SCAMPI_SECRET_KEY is not the key that its secrets were sealed under; set it as the server had it, or unset it to use ${file}`
        : `${file} is not the key that its secrets were sealed under; set SCAMPI_SECRET_KEY as the server had it`,
    );
  }
  if (
    existsSync(file) &&
    !key.equals(loadSecretKey({ dataDir: settings.dataDir }, { create: false }))
  ) {
    throw new Error(
      `SCAMPI_SECRET_KEY is not the key in ${file}; unset it, or move that file away if the server had the setting`,
    );
  }
  return key;
}

/** Devices may have pinned it. */
function ownCertificate(dataDir: string, secrets: SecretBox): Document[] {
  if (!existsSync(join(dataDir, 'dtls-cert.pem'))) return [];
  const { certPem, keyPem } = loadDtlsCertificate({ dataDir });
  const record = JSON.stringify(secrets.seal(JSON.stringify({ certPem, keyPem })));
  return [{ ...SHARED_PAIR, record }];
}

function firmwareImages(dataDir: string, db: Database): NamedFile[] {
  const ids = db.prepare<[], string>(
    `SELECT key FROM documents WHERE collection = 'firmware-images'`,
  );
  return ids
    .pluck()
    .all()
    .flatMap((id) => {
      const path = join(dataDir, 'firmware', `${id}.bin`);
      if (existsSync(path)) return { name: sharedName(id), path };
      console.log(`The file of firmware image ${id} is missing (${path}): upload it again.`);
      return [];
    });
}

function progressLines(clock: Clock): Pick<CopyOptions, 'onProgress' | 'onChecked'> {
  let toldAt = clock.now();
  return {
    onProgress({ label, count }, copied) {
      if (clock.now() - toldAt < PROGRESS_EVERY_MS) return;
      toldAt = clock.now();
      const percent = `${Math.floor((100 * copied) / count)} %`;
      console.log(`${percent.padStart(13)} of ${figure(count)} ${label}`);
    },
    onChecked: ({ label, count }) => console.log(`${figure(count).padStart(13)} ${label}`),
  };
}

function* nextSteps({ dataDir, secretKey }: Settings): Generator<string> {
  const key = secretKey ? 'as it is set here' : `set to the content of ${join(dataDir, KEY_FILE)}`;
  yield `Give each node and worker this SCAMPI_DATABASE_URL, and SCAMPI_SECRET_KEY ${key}.`;
  for (const [name, content] of Object.entries(STAYING)) {
    if (existsSync(join(dataDir, name))) yield `Not copied: ${join(dataDir, name)}, ${content}.`;
  }
  yield `${dataDir} keeps its data, and gets none of what the nodes store.`;
}
