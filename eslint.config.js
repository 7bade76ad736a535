import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const FRAMEWORKS = ['@hapi/*', 'better-sqlite3', 'pg', 'bullmq', 'ioredis'];
const folders = (...names) => names.map((name) => `**/${name}/*`);

/** Holds the directions of docs/architecture.md: a layer may not import what stands above it. */
const layer = (files, forbidden) => ({
  files: [`${files}/**/*.{ts,tsx}`],
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [{ group: forbidden, message: `${files} stands below this module.` }] },
    ],
  },
});

const EDGE = folders('http', 'enforcer', 'faces', 'cli', 'simulator');
const FACES = readdirSync(new URL('server/faces', import.meta.url)).filter(
  (name) => name !== 'common',
);
const STORAGE_AND_JOBS = folders('fleet', 'db', 'workers');

export default defineConfig(
  { ignores: ['dist', 'data', '.tap'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'URL', property: 'canParse', message: 'Use parseUrl of server/support.' },
      ],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  layer('server/support', [...EDGE, ...STORAGE_AND_JOBS, ...folders('coap', 'lwm2m')]),
  layer('server/coap', [...EDGE, ...STORAGE_AND_JOBS, ...FRAMEWORKS, ...folders('lwm2m')]),
  layer('server/lwm2m', [...EDGE, ...STORAGE_AND_JOBS, ...FRAMEWORKS]),
  layer('server/fleet', [...EDGE, ...FRAMEWORKS, ...folders('sqlite', 'postgres', 'context')]),
  layer('server/context', [...EDGE, ...FRAMEWORKS, ...folders('sqlite', 'postgres')]),
  layer('server/faces', [...folders('cli', 'simulator', 'sqlite', 'postgres'), 'better-sqlite3']),
  ...FACES.map((face) =>
    layer(`server/faces/${face}`, [
      ...folders(
        'cli',
        'simulator',
        'sqlite',
        'postgres',
        ...FACES.filter((other) => other !== face),
      ),
      'better-sqlite3',
    ]),
  ),
  layer('server/http', [
    ...folders('faces', 'cli', 'simulator', 'sqlite', 'postgres'),
    'better-sqlite3',
  ]),
  layer('server/console/page', [
    ...FRAMEWORKS,
    'node:*',
    ...folders('http', 'enforcer', 'cli', 'db', 'workers'),
  ]),
  { files: ['test/console/**'], languageOptions: { globals: globals.browser } },
  layer('db', [...EDGE, ...folders('coap', 'lwm2m', 'fleet', 'workers')]),
  layer('workers', [...EDGE, ...folders('coap', 'lwm2m', 'fleet', 'sqlite', 'postgres')]),
);
