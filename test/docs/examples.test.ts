/** Every program at the top of examples/ runs to its end, in an empty folder, against the built package. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { ROOT, run, tempFolder } from '../support/system.js';

const examples = readdirSync(join(ROOT, 'examples')).filter((file) => file.endsWith('.js'));

it.each(examples)('%s prints something and ends by itself', { timeout: 180_000 }, async (file) => {
  const folder = tempFolder();
  onTestFinished(folder.remove);
  const result = await run(process.execPath, [join(ROOT, 'examples', file)], { cwd: folder.path, timeout: 170_000 });
  expect(result).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/\d/) });
});
