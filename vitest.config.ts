import { defineConfig } from 'vitest/config';

const NEEDS_SERVERS = 'test/**/*.servers.test.ts';
const shared = { execArgv: ['--expose-gc'], setupFiles: ['test/support/seed.ts'] };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: [NEEDS_SERVERS],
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
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
    ],
  },
});
