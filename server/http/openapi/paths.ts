// hapi's path templates in OpenAPI's terms, where a parameter is one segment and never optional.

export interface PathVariant {
  path: string;
  parameters: PathParameter[];
  /** It leaves out an optional parameter, so a route with this very path comes first. */
  isShortened: boolean;
}

export interface PathParameter {
  name: string;
  /** It stands for the rest of the path. */
  isRest: boolean;
}

/** `{a*2}` becomes `{a1}/{a2}`. `{a?}` and `{a*}` give one path with it, and one without. */
export function pathVariants(template: string): PathVariant[] {
  const counted = template.replace(/\{(\w+)\*(\d+)\}/g, (_match, name: string, count: string) =>
    Array.from({ length: Number(count) }, (_, index) => `{${name}${index + 1}}`).join('/'),
  );
  const shortened = counted.replace(/\{\w+[?*]\}/g, '').replace(/(?<=.)\/$/, '');
  return [...new Set([counted, shortened])].map((path) => ({
    path: path.replace(/[?*]\}/g, '}'),
    parameters: [...path.matchAll(/\{(\w+)(\*?)/g)].map(([, name, star]) => ({
      name: name!,
      isRest: star === '*',
    })),
    isShortened: path !== counted,
  }));
}

/** Of the verb and the path alone, so that no other route can change it: `getHistByEp`. */
export function operationId(method: string, path: string): string {
  const words = path
    .replace(/^\/api\//, '')
    .replaceAll('{', ' by ')
    .match(/[a-z\d]+/gi) ?? ['root'];
  return method + words.map((word) => word[0]!.toUpperCase() + word.slice(1)).join('');
}
