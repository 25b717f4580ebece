// The build copies code from these packages into dist/, so their licences travel with it.
import { readFileSync, writeFileSync } from 'node:fs';

const BUNDLED = ['hdr-histogram-js', 'pbf', 'uplot'];

const notices = BUNDLED.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8').trim()}\n`);
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices.join(`\n${'-'.repeat(80)}\n\n`));
