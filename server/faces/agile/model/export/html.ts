import { escapeMarkup as text } from '../markup.js';
import type { Described, Method, Model, ModelObject, NamedType, Slot, Type } from '../model.js';
import { busTypeOf } from '../to-bus.js';
import { typeText } from '../type-text.js';
import { usedTypes } from './used-types.js';

const NO_GROUP = 'Other';
const ACCESS_WORDS: Readonly<Record<string, string>> = { r: 'read', w: 'write', s: 'subscribe' };

const HEAD = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>API reference</title>
<style>
:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; }
body { max-width: 56rem; margin: auto; padding: 1rem; overflow-wrap: anywhere; }
article { border-top: 1px solid #8886; }
p { margin: 0.2rem 0; white-space: pre-line; }
li { margin: 0.4rem 0; }
small { opacity: 0.75; }
</style>
<h1>API reference</h1>`;

type Entry = ModelObject | NamedType;

/** One page that needs no other file, with a section for each group. */
export function referencePage(model: Model): string {
  return new Page(model).html();
}

class Page {
  readonly #entries: Map<string, Entry>;

  constructor(private readonly model: Model) {
    const entries = [...model.objects.values(), ...usedTypes(model)];
    this.#entries = new Map(entries.map((entry) => [entry.name, entry]));
  }

  html(): string {
    const groups = new Map<string, Entry[]>();
    for (const entry of this.#entries.values()) {
      for (const group of groupsOf(entry)) {
        if (!groups.has(group)) groups.set(group, []);
        groups.get(group)!.push(entry);
      }
    }
    const sorted = [...groups].sort(
      ([a], [b]) => Number(a === NO_GROUP) - Number(b === NO_GROUP) || a.localeCompare(b, 'en'),
    );
    const contents = sorted.map(
      ([group, entries]) =>
        `<b>${text(group)}</b>: ${entries.map(({ name }) => this.#link(name)).join(', ')}`,
    );
    const sections = sorted.map(([group, entries]) => {
      const articles = entries.map((entry) =>
        groupsOf(entry)[0] === group
          ? this.#article(entry)
          : `<p>See ${this.#link(entry.name)}.</p>`,
      );
      return `<section><h2>${text(group)}</h2>\n${articles.join('\n')}</section>`;
    });
    return [HEAD, `<nav>${list(contents)}</nav>`, ...sections, '</html>', ''].join('\n');
  }

  #article(entry: Entry): string {
    const body = 'type' in entry ? this.#typed(entry) : this.#object(entry);
    return `<article id="${text(entry.name)}"><h3>${text(entry.name)}</h3>\n${body}</article>`;
  }

  #object(object: ModelObject): string {
    const properties = object.properties.map((property) => {
      const access = property.access.map((letter) => ACCESS_WORDS[letter]!);
      return `${code(property.busName)}: ${this.#typed(property, access)}`;
    });
    const routes = Object.entries(object.http).flatMap(([path, item]) =>
      Object.keys(item)
        .filter((key) => /^(get|put|post|delete|options|head|patch)$/.test(key))
        .map((verb) => code(`${verb.toUpperCase()} ${path}`)),
    );
    const parts = {
      'D-Bus': Object.values(object.dbus).map((at) => `${code(object.busName)} at ${code(at)}`),
      Properties: properties,
      Methods: object.methods.map((method) => this.#method(method)),
      Signals: object.signals.map(({ name, args }) => call(name, args) + list(this.#slots(args))),
      HTTP: routes,
    };
    const filled = Object.entries(parts).filter(([, items]) => items.length > 0);
    return notes(object) + filled.map(([title, all]) => `<h4>${title}</h4>${list(all)}`).join('\n');
  }

  #method(method: Method): string {
    const { busName, args, result, updates } = method;
    const details = [
      ...this.#slots(args),
      ...(result ? [`Returns ${this.#typed(result)}`] : []),
      ...(updates.length > 0 ? [`Updates ${updates.map(code).join(', ')}`] : []),
    ];
    return call(busName, args) + notes(method) + list(details);
  }

  #slots(slots: Slot[]): string[] {
    return slots.map((slot) => `${code(slot.name)}: ${this.#typed(slot)}`);
  }

  #typed(slot: Slot, more: string[] = []): string {
    const facts = [
      code(busTypeOf(slot.type, this.model).signature),
      ...more,
      ...(slot.required ? ['required'] : []),
      ...(slot.default ? [`default ${code(JSON.stringify(slot.default.value))}`] : []),
    ];
    const name = typeText(slot.type, (it) => this.#link(it));
    return `${name} <small>${facts.join(', ')}</small>${notes(slot)}${this.#content(slot.type)}`;
  }

  #content(type: Type): string {
    if (type.kind === 'enum') return `<p>One of ${type.keys.map(code).join(', ')}</p>`;
    if (type.kind === 'record') return list(this.#slots(type.fields));
    return type.kind === 'array' ? type.items.map((item) => this.#content(item)).join('') : '';
  }

  #link(name: string): string {
    return this.#entries.has(name) ? `<a href="#${text(name)}">${text(name)}</a>` : text(name);
  }
}

function groupsOf({ groups }: Entry): string[] {
  return groups.length > 0 ? groups : [NO_GROUP];
}

function notes({ description, example, tags }: Described): string {
  const shown = typeof example === 'string' ? example : JSON.stringify(example);
  return [
    description ? `<p>${text(description)}</p>` : '',
    example === undefined ? '' : `<p>Example: ${code(shown)}</p>`,
    tags?.length ? `<p>Topics: ${text(tags.join(', '))}</p>` : '',
  ].join('');
}

function call(name: string, args: Slot[]): string {
  return `<b>${code(`${name}(${args.map((arg) => arg.name).join(', ')})`)}</b>`;
}

function code(content: string): string {
  return `<code>${text(content)}</code>`;
}

function list(items: string[]): string {
  return items.length > 0 ? `<ul>${items.map((item) => `<li>${item}</li>`).join('\n')}</ul>` : '';
}
