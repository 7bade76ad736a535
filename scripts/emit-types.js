// Emits the declarations of the package's API, and of nothing else: the rest is no promise.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

// Much quicker than an import, which scans all of the compiler for its exports.
const ts = createRequire(import.meta.url)('typescript');
const inPackage = (path) => new URL(`../${path}`, import.meta.url);

const source = readFileSync(inPackage('server/index.ts'), 'utf8');
const { outputText, diagnostics } = ts.transpileDeclaration(source, { reportDiagnostics: true });
for (const { messageText } of diagnostics) {
  throw new Error(`server/index.ts: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
}
mkdirSync(inPackage('dist/server'), { recursive: true });
writeFileSync(inPackage('dist/server/index.d.ts'), outputText);
