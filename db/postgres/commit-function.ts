import { LOCKS } from './connection.js';

/** The SQLSTATE of a commit that meets what another has taken. */
export const OUTDATED = 'SC001';
export const CHANNEL = 'scampi';

const DEVICE = (name: string): string => `(SELECT id FROM devices WHERE endpoint = ${name})`;
const OF_DEVICE = `device = ${DEVICE('step->>1')} AND is_registered`;
const OF_ENTITY = `(service, entity_type, entity_id, service_path) = (step->>1, step->>2, step->>3, step->>4)`;
const SERIES = `(
  SELECT id FROM series WHERE (service, entity_type, entity_id, service_path, attribute)
    = (item->>0, item->>1, item->>2, item->>3, item->>4))`;
const CACHE_TIME = 'least((item->2)::float8, (item->5)::float8)';
const IF_NEWER = 'WHERE excluded.time >= latest.time';

// Nodes write these side by side, each table in the order of its key, so that they cannot deadlock.
const BULK_ROWS = `
  INSERT INTO devices (endpoint)
  SELECT name FROM (
    SELECT item->>0 FROM jsonb_array_elements(value_rows || event_rows) AS item
    UNION SELECT item->>1 FROM jsonb_array_elements(steps) AS item WHERE item->>0 = 'registered'
  ) AS named (name)
  WHERE ${DEVICE('name')} IS NULL ORDER BY name ON CONFLICT DO NOTHING;

  IF value_count > 0 THEN
    WITH given AS MATERIALIZED (
      SELECT ${DEVICE('item->>0')} AS device, (item->1)::bigint AS path, (item->2)::float8 AS time,
        (item->3)::smallint AS type, item->>4 AS value, ${CACHE_TIME} AS cache_time, place
      FROM jsonb_array_elements(value_rows) WITH ORDINALITY AS items (item, place)
    ), kept AS (
      INSERT INTO history (device, path, time, type, value)
      SELECT device, path, time, type, value FROM given
    )
    INSERT INTO latest (device, path, time, type, value)
    SELECT DISTINCT ON (device, path) device, path, cache_time, type, value FROM given
    WHERE NOT has_partial ORDER BY device, path, cache_time DESC, place DESC
    ON CONFLICT (device, path) DO UPDATE
    SET time = excluded.time, type = excluded.type, value = excluded.value ${IF_NEWER};
  END IF;

  IF has_partial THEN
    FOR one IN
      SELECT ${DEVICE('item->>0')} AS device, (item->1)::bigint AS path, ${CACHE_TIME} AS time, item
      FROM jsonb_array_elements(value_rows) WITH ORDINALITY AS items (item, place) ORDER BY 1, 2, place
    LOOP
      INSERT INTO latest (device, path, time, type, value)
      VALUES (one.device, one.path, one.time, (one.item->3)::smallint, one.item->>4)
      ON CONFLICT (device, path) DO UPDATE SET time = excluded.time, type = excluded.type, value = CASE
        WHEN one.item->>6 = 'true' AND latest.value LIKE '{%' AND excluded.value LIKE '{%'
        THEN (latest.value::jsonb || excluded.value::jsonb)::text ELSE excluded.value END
      ${IF_NEWER};
    END LOOP;
  END IF;

  IF event_rows <> '[]' THEN
    INSERT INTO events (device, time, event, reason)
    SELECT ${DEVICE('item->>0')}, (item->1)::float8, item->>2, item->>3
    FROM jsonb_array_elements(event_rows) AS item;
  END IF;

  IF sample_rows <> '[]' THEN
    INSERT INTO series (service, entity_type, entity_id, service_path, attribute)
    SELECT DISTINCT item->>0, item->>1, item->>2, item->>3, item->>4
    FROM jsonb_array_elements(sample_rows) AS item
    WHERE ${SERIES} IS NULL ORDER BY 1, 2, 3, 4, 5 ON CONFLICT DO NOTHING;
    INSERT INTO samples (series, time, type, number, value)
    SELECT ${SERIES}, (item->5)::float8, item->>6, (item->>7)::float8, item->>8
    FROM jsonb_array_elements(sample_rows) AS item;
  END IF;`;

/** By kind; `step` is the array that `Call` has made. The most frequent come first. */
const STEPS = {
  updated: `
    UPDATE registrations SET updated_at = (step->2)::float8, record = coalesce(step->>3, record)
    WHERE ${OF_DEVICE}`,
  delivery: `
    INSERT INTO deliveries (created_at, destination_key, endpoint, service, tag, record, body)
    VALUES ((step->1)::float8, step->>2, step->>3, step->>4, step->>5, step->>6, step->>7)`,
  'entity-saved': `
    INSERT INTO entities
    VALUES (step->>1, step->>2, step->>3, step->>4, (step->5)::bigint, (step->6)::float8, (step->6)::float8, step->7)
    ON CONFLICT (service, entity_type, entity_id, service_path) DO UPDATE
    SET modified_at = excluded.modified_at, attributes = (
      SELECT coalesce(jsonb_agg(coalesce(saved.pair, had.pair) ORDER BY had.place, saved.place), '[]')
      FROM (
        SELECT * FROM jsonb_array_elements(entities.attributes) WITH ORDINALITY AS pairs (pair, place)
        WHERE NOT (step->8) ? (pair->>0)
      ) AS had
      FULL JOIN jsonb_array_elements(excluded.attributes) WITH ORDINALITY AS saved (pair, place)
      ON saved.pair->>0 = had.pair->>0)`,
  registered: `
    INSERT INTO registrations VALUES (${DEVICE('step->>1')}, true, (step->2)::float8, step->>3, step->4)
    ON CONFLICT (device) DO UPDATE SET is_registered = true, updated_at = excluded.updated_at,
      record = excluded.record, observations = excluded.observations`,
  observation: `
    UPDATE registrations SET observations = (
      SELECT coalesce(jsonb_agg(other), '[]') FROM jsonb_array_elements(observations) AS other
      WHERE other->>'target' <> step->>2) || (step->3)
    WHERE ${OF_DEVICE}`,
  deregistered: `UPDATE registrations SET is_registered = false, observations = '[]' WHERE ${OF_DEVICE}`,
  'request-saved': `
    INSERT INTO requests (id, finished_at, record) VALUES (step->>1, (step->>2)::float8, step->>3)
    ON CONFLICT (id) DO UPDATE SET finished_at = excluded.finished_at, record = excluded.record`,
  'document-saved': `
    INSERT INTO documents VALUES (step->>1, step->>2, step->>3, step->>4)
    ON CONFLICT (collection, place) DO UPDATE SET record = excluded.record`,
  'document-removed': 'DELETE FROM documents WHERE (collection, place) = (step->>1, step->>2)',
  'deliveries-removed': 'DELETE FROM deliveries WHERE id = ANY ((step->>1)::bigint[])',
  'delivery-failed': `
    UPDATE deliveries SET attempts = attempts + 1, last_error = step->>2, dead = dead OR (step->3)::boolean
    WHERE id = (step->1)::bigint`,
  'deliveries-revived': `
    UPDATE deliveries SET dead = false, created_at = (step->2)::float8
    WHERE id = ANY ((step->>1)::bigint[]) AND dead`,
  'entity-removed': `DELETE FROM entities WHERE ${OF_ENTITY}`,
  'observer-added': 'INSERT INTO observers VALUES ((step->1)::bigint, step->>2)',
  'observer-removed': 'DELETE FROM observers WHERE id = (step->1)::bigint',
  'account-saved': `
    INSERT INTO accounts VALUES (step->>1, step->>2)
    ON CONFLICT (name) DO UPDATE SET record = excluded.record`,
  'account-removed': 'DELETE FROM accounts WHERE name = step->>1',
  'tokens-ended': 'DELETE FROM tokens WHERE account = step->>1',
  'token-removed': 'DELETE FROM tokens WHERE id = step->>1',
  'token-added': 'INSERT INTO tokens (id, account, record) VALUES (step->>1, step->>2, step->>3)',
};

/**
 * A whole commit is one call, so a node that stalls holds no lock. The function belongs to the
 * session: it is part of this release, and needs no migration.
 */
export const commitFunction = (nodeId: number): string => `
  CREATE FUNCTION pg_temp.commit_batch(
    seen bigint, taken_now bigint[], touched_now bigint[], value_text text, value_count integer,
    has_partial boolean, event_rows jsonb, sample_rows jsonb, steps jsonb,
    shared text, receipt_list text, is_urgent boolean
  ) RETURNS bigint LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
  #variable_conflict use_variable
  DECLARE
    value_rows jsonb := value_text;
    one record;
    step jsonb;
    head bigint;
  BEGIN
    PERFORM pg_advisory_xact_lock(${LOCKS.writing}, ${nodeId});
    ${BULK_ROWS}

    PERFORM pg_advisory_xact_lock(${LOCKS.commit}, 0);
    SELECT max(position) INTO head FROM log;
    IF head > seen AND (
      NOT EXISTS (SELECT FROM log WHERE position = seen + 1) OR EXISTS (
        SELECT unnest(taken) FROM log WHERE position > seen
        INTERSECT SELECT unnest(taken_now || touched_now))
    ) THEN
      RAISE 'another node was first, so this commit is tried again' USING ERRCODE = '${OUTDATED}';
    END IF;

    FOR step IN SELECT * FROM jsonb_array_elements(steps) LOOP
      CASE step->>0
        ${Object.entries(STEPS)
          .map(([kind, sql]) => `WHEN '${kind}' THEN ${sql};`)
          .join('\n')}
      END CASE;
    END LOOP;

    INSERT INTO log VALUES (head + 1, clock_timestamp(), (SELECT last_value FROM serials),
      taken_now, shared, receipt_list, value_count, value_text);
    IF is_urgent THEN NOTIFY ${CHANNEL}; END IF;
    RETURN head + 1;
  END $$`;
