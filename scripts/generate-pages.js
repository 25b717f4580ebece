// Bundles each src/charts/browser/pages/<name>.ts, with the shared style and its own <name>.css if it has one,
// into src/charts/<name>-page.generated.ts.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync, transformSync } from 'esbuild';

const BROWSER = 'src/charts/browser';
const read = (path) => readFileSync(path, 'utf8');
const hash = (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

// A browser hashes what it has parsed, in which every line ends with a bare line feed.
const notice = `/*! This page includes uPlot.\n\n${read('node_modules/uplot/LICENSE').replaceAll('\r', '').trim()}\n*/`;
const pages = existsSync(`${BROWSER}/pages`) ? readdirSync(`${BROWSER}/pages`) : [];

for (const name of pages.filter((file) => file.endsWith('.ts')).map((file) => file.slice(0, -3))) {
  const [{ text: script }] = buildSync({
    entryPoints: [`${BROWSER}/pages/${name}.ts`],
    bundle: true,
    minify: true,
    format: 'iife',
    target: 'es2022',
    banner: { js: notice },
    write: false,
  }).outputFiles;
  const sheets = ['node_modules/uplot/dist/uPlot.min.css', `${BROWSER}/page.css`, `${BROWSER}/pages/${name}.css`];
  const style = transformSync(sheets.filter(existsSync).map(read).join('\n'), { loader: 'css', minify: true }).code;
  if (/<\/(script|style)|<!--/i.test(script + style)) throw new Error(`The page "${name}" cannot be inlined safely.`);

  const policy = [
    "default-src 'none'",
    `script-src ${hash(script)}`,
    `style-src ${hash(style)}`,
    'img-src data:',
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; ');
  writeFileSync(
    `src/charts/${name}-page.generated.ts`,
    `// Written by \`npm run generate\` from ${BROWSER}/pages/${name}.ts.
import type { PageAssets } from './page.js';

export const assets: PageAssets = ${JSON.stringify({ script, style, policy }, null, 2)};
`,
  );
}
