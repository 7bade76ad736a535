import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The manual's files, from the root. */
export const PAGES = [
  'README.md',
  ...readdirSync(`${ROOT}/docs`)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const FENCED = /^ *```(\w*)\n([^]*?)^ *```$/gm;

export function codeBlocks(markdown, language) {
  return [...markdown.matchAll(FENCED)].filter(([, name]) => name === language).map((m) => m[2]);
}

/** Of links and images, inline or by reference. */
export function linkTargets(markdown) {
  const prose = markdown.replace(FENCED, '').replace(/`[^`\n]*`/g, '');
  const links = prose.matchAll(
    /\]\(\s*([^\s)]*)|^\[[^\]]+\]: +(\S+)|<\w+ [^>]*\b(?:src|href)="([^"]*)/gm,
  );
  return [...links].map(([, inline, reference, html]) => inline ?? reference ?? html);
}

/** As GitHub makes them from the headings. */
export function anchors(markdown) {
  const seen = new Map();
  return [...markdown.replace(FENCED, '').matchAll(/^#+ +(.*)$/gm)].map(([, heading]) => {
    const anchor = heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    const earlier = seen.get(anchor) ?? 0;
    seen.set(anchor, earlier + 1);
    return earlier === 0 ? anchor : `${anchor}-${earlier}`;
  });
}
