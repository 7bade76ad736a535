import { InputError } from '../../../../support/errors.js';
import { introspectionXml } from '../introspection.js';
import type { Model } from '../model.js';
import { busInterfaceOf } from '../to-bus.js';
import { referencePage } from './html.js';
import { resolvedModel } from './json.js';
import { swaggerDocument } from './swagger.js';

/** Each gives its files as pairs of a name, which holds no path, and a content. */
export const EXPORT_FORMATS = {
  html: (model) => [['index.html', referencePage(model)]],
  json: (model) => [['model.json', jsonText(resolvedModel(model))]],
  swagger: (model) => [['swagger.json', jsonText(swaggerDocument(model))]],
  'dbus-xml': (model) => {
    if (model.objects.size === 0) throw new InputError('The model has no object to describe');
    return [...model.objects.values()].map((object) => [
      `${object.name}.xml`,
      introspectionXml([busInterfaceOf(object, model)]),
    ]);
  },
} satisfies Record<string, (model: Model) => [string, string][]>;

export type ExportFormat = keyof typeof EXPORT_FORMATS;

function jsonText(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
