import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const FEDSLICE = [
  process.execPath,
  fileURLToPath(new URL('../dist/cli/src/main.js', import.meta.url)),
];

/** Debian's Python, with python3-numpy, python3-pandas, python3-statsmodels and OpenBLAS. */
export function peer(script) {
  return [
    process.env.PYTHON ?? '/usr/bin/python3',
    fileURLToPath(new URL(`peers/${script}`, import.meta.url)),
  ];
}

/** Runs a command under GNU time. OpenBLAS picks its own kernels, and has `threads` or else every core. */
export function measure(command, { threads } = {}) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith('OPENBLAS_')),
  );
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync('/usr/bin/time', ['-f', '%M', ...command], {
    env: { ...env, ...(threads && { OPENBLAS_NUM_THREADS: String(threads) }) },
    encoding: 'utf8',
    maxBuffer: 1e8,
  });
  if (status !== 0)
    throw new Error(
      `${command.join(' ')} failed. See docs/benchmarks.md for what it needs.\n${error?.message ?? stderr}`,
    );
  return {
    seconds: (performance.now() - start) / 1000,
    megabytes: (1024 * Number(stderr.trim().split('\n').at(-1))) / 1e6,
    stdout,
  };
}

export async function inFolder(task) {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-bench-'));
  try {
    return await task((name) => join(folder, name));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The least seconds of several calls. */
export function best(task, runs) {
  return Math.min(
    ...Array.from({ length: runs }, () => {
      const start = performance.now();
      task();
      return (performance.now() - start) / 1000;
    }),
  );
}
