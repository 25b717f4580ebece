import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { defineConfig } from 'tsup';

// The pages' scripts are part of the source that is bundled, so every build begins with them.
execFileSync(process.execPath, ['scripts/generate-pages.js'], { stdio: 'inherit' });

export default defineConfig({
  entry: readdirSync('src/entry').map((file) => `src/entry/${file}`),
  format: ['esm', 'cjs'],
  target: 'node20',
  splitting: true,
  // Also has Rollup make the CommonJS build, in place of Sucrase, which turns each `?.` and `??` into a slow helper call.
  treeshake: true,
  clean: true,
  silent: true,
  removeNodeProtocol: false,
  dts: {
    banner: '/// <reference lib="esnext.disposable" />',
    // tsup sets `baseUrl`, which TypeScript 6 has deprecated.
    compilerOptions: { ignoreDeprecations: '6.0' },
  },
});
