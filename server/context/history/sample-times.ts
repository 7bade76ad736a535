// Which time a sample is filed under. Every measure of a device passes here.
import type { AttributeValue, Metadatum } from '../../../db/context-records.js';
import { named } from '../attributes.js';
import { parseDateTime } from '../dates.js';

export interface TimeHints {
  /** The attribute that `Fiware-TimeIndex-Attribute` names. */
  timeAttribute?: string;
  /** The attributes before the write. Metadata that it merely keeps tells of an earlier one. */
  before?: readonly AttributeValue[];
}

const PRINTED_LENGTH = '2026-03-02T09:15:00.000Z'.length;

/** Tells the time that a write gives one of its attributes; `undefined` where it gives none. */
export function statedTimes(
  written: readonly AttributeValue[],
  { timeAttribute, before }: TimeHints,
): (attribute: AttributeValue) => number | undefined {
  const indexTime = timeAttribute === undefined ? undefined : timeOf(named(written, timeAttribute));
  const commonTime =
    timeOf(named(written, 'TimeInstant')) ??
    timeOf(named(written, 'dateObserved')) ??
    timeOf(named(written, 'timestamp'));
  return (attribute) =>
    indexTime ??
    timeOf(givenMetadatum(attribute, 'TimeInstant', before)) ??
    commonTime ??
    timeOf(givenMetadatum(attribute, 'dateModified', before));
}

function givenMetadatum(
  attribute: AttributeValue,
  name: string,
  before: TimeHints['before'],
): Metadatum | undefined {
  const metadatum = named(attribute.metadata, name);
  const isKept = metadatum && named(before, attribute.name)?.metadata.includes(metadatum);
  return isKept ? undefined : metadatum;
}

// The attributes of a write mostly share one text, and so do the writes of a millisecond.
let lastText = '';
let lastTime: number | undefined;

function timeOf(item: Metadatum | undefined): number | undefined {
  const text = item?.value;
  if (typeof text !== 'string') return undefined;
  if (text !== lastText) {
    lastTime = printedTime(text) ?? parseDateTime(text.trim().toUpperCase().replace(' ', 'T'));
    lastText = text;
  }
  return lastTime;
}

/** The quick way, for a time as the broker prints it. `Date` would take 30 February too. */
function printedTime(text: string): number | undefined {
  if (text.length !== PRINTED_LENGTH || text[10] !== 'T' || text[23] !== 'Z') return undefined;
  const date = new Date(text);
  return date.getUTCDate() === Number(text.slice(8, 10)) ? date.getTime() : undefined;
}
