import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { anchors, linkTargets, PAGES, ROOT } from './pages.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');

/** Links to other sites are not followed. */
function brokenLinks(page, markdown) {
  return linkTargets(markdown).filter((target) => {
    if (/^https?:\/\//.test(target)) return false;
    const [path, anchor] = decodeURIComponent(target).split('#');
    const file = path === '' ? page : join(dirname(page), path);
    if (target === '' || file.startsWith('..') || !existsSync(join(ROOT, file))) return true;
    return anchor !== undefined && !anchors(path === '' ? markdown : read(file)).includes(anchor);
  });
}

t.test('every link and anchor of the manual resolves', async (t) => {
  for (const page of PAGES) t.strictSame(brokenLinks(page, read(page)), [], page);
});

t.test('the README leads to every page', async (t) => {
  const linked = linkTargets(read('README.md'));
  t.strictSame(
    PAGES.filter((page) => !linked.includes(page)),
    ['README.md'],
  );
});

t.test('a missing file, image or heading counts as broken, and code does not', async (t) => {
  const markdown = [
    "## The `.env` file's lines",
    '[a](#the-env-files-lines) [b](api.md#clients) `[c](code.md)`',
    '```sh\n# A comment\n[d](fenced.md)\n```',
    '[e](gone.md) ![f](gone.png) [g](api.md#gone) [h](#a-comment) [i](../../)',
    '[j]: lost.md',
  ].join('\n');
  t.strictSame(brokenLinks('docs/history.md', markdown), [
    'gone.md',
    'gone.png',
    'api.md#gone',
    '#a-comment',
    '../../',
    'lost.md',
  ]);
});
