import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Node loads the built package several times faster than Vite does.
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    minWorkers: 1,
    hookTimeout: 120_000,
    testTimeout: 300_000,
  },
});
