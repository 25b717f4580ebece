import { defineConfig } from 'vitest/config';

const NEEDS_SERVERS = 'test/**/*.servers.test.ts';
const STACKS = 'test/stacks/**';
const RELEASED = 'test/released/*.test.ts';
const shared = { execArgv: ['--expose-gc'], setupFiles: ['test/support/seed.ts'] };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          isolate: false,
          setupFiles: [...shared.setupFiles, 'test/support/shared-process.ts'],
          include: ['test/**/*.test.ts'],
          exclude: [NEEDS_SERVERS, STACKS, RELEASED],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          ...shared,
          name: 'servers',
          globalSetup: ['test/support/pack.ts'],
          include: [NEEDS_SERVERS],
          exclude: [STACKS],
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      {
        test: {
          ...shared,
          name: 'stacks',
          globalSetup: ['test/stacks/install.ts'],
          include: [`${STACKS}/*.test.ts`],
          exclude: ['**/node_modules/**'],
          testTimeout: 180_000,
          hookTimeout: 600_000,
        },
      },
      { test: { name: 'released', include: [RELEASED], testTimeout: 60_000 } },
    ],
  },
});
