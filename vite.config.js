import { defineConfig } from 'vite';

export default defineConfig({
  root: 'server/console/page',
  base: '/console/',
  logLevel: 'warn',
  build: {
    outDir: '../../../dist/console',
    emptyOutDir: true,
    assetsDir: '',
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    license: { fileName: 'licenses.md' },
  },
});
