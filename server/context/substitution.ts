// Fills `${name}` in a user's template. It runs once, and a value stays data in each kind of place.
import type { Json } from '../../db/context-records.js';

const MACRO = /\$\{([^${}]{1,256})\}/g;

export interface Values {
  /** `undefined` for an unknown name. */
  lookUp(name: string): Json | undefined;
  /** What an unknown name gives within a text. As a JSON value it is always `null`. */
  readonly unknownText: string;
}

export type Escape = (text: string) => string;

/** Literal text at the even places, and names at the odd ones. */
export const partsOf = (template: string): string[] => template.split(MACRO);

export const namesIn = (template: string): string[] =>
  partsOf(template).filter((_, at) => at % 2 === 1);

export const hasMacro = (template: string): boolean => template.search(MACRO) >= 0;

function textOf(name: string, values: Values): string {
  const value = values.lookUp(name);
  if (value === undefined) return values.unknownText;
  return typeof value === 'string' ? value : JSON.stringify(value);
}

export function fillText(template: string, values: Values, escape?: Escape): string {
  return template.replace(MACRO, (_, name: string) => {
    const text = textOf(name, values);
    return escape ? escape(text) : text;
  });
}

/** For a header, a subject or a recipient. */
export function fillLine(template: string, values: Values): string {
  return fillText(template, values).replace(/[\p{Cc}\u2028\u2029]/gu, ' ');
}

/** Also for XML. */
export function fillHtml(template: string, values: Values): string {
  return fillText(template, values, (text) =>
    text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`),
  );
}

/** The way through a buffer mends a lone surrogate, on which the encoder would throw. */
export const percentEncoded: Escape = (text) => encodeURIComponent(Buffer.from(text).toString());

/** A string that is one macro and no more takes the value's JSON type. */
export function fillJson(template: Json, values: Values): Json {
  if (typeof template === 'string') {
    const [before, name, after, more] = partsOf(template);
    const isWhole = before === '' && after === '' && more === undefined;
    return isWhole ? (values.lookUp(name!) ?? null) : fillText(template, values);
  }
  if (typeof template !== 'object' || template === null) return template;
  if (Array.isArray(template)) return template.map((item) => fillJson(item, values));
  return Object.fromEntries(
    Object.entries(template).map(([key, item]) => [fillText(key, values), fillJson(item, values)]),
  );
}

/** For a text that is sent as JSON: a value is escaped inside quotes, and one JSON value outside. */
export function fillJsonText(template: string, values: Values): string {
  let isQuoted = false;
  let isEscaping = false;
  const filled = partsOf(template).map((part, at) => {
    if (at % 2 === 0) {
      for (const char of part) {
        if (char === '"' && !isEscaping) isQuoted = !isQuoted;
        isEscaping = isQuoted && char === '\\' && !isEscaping;
      }
      return part;
    }
    if (!isQuoted) return JSON.stringify(values.lookUp(part) ?? null);
    // A lone backslash before the macro would undo the value's first escape.
    const lead = isEscaping ? '\\' : '';
    isEscaping = false;
    return lead + JSON.stringify(textOf(part, values)).slice(1, -1);
  });
  return filled.join('');
}

/** Escapes as the media type needs it. */
export function fillBody(template: string, values: Values, contentType: string): string {
  const mediaType = contentType.split(';')[0]!.trim().toLowerCase();
  if (mediaType.endsWith('json')) return fillJsonText(template, values);
  if (/(html|xml)$/.test(mediaType)) return fillHtml(template, values);
  const isForm = mediaType === 'application/x-www-form-urlencoded';
  return fillText(template, values, isForm ? percentEncoded : undefined);
}
