import { formatBytes } from '../../core/src/entries/base.js';
import type { Progress } from '../../core/src/index.js';
import { CLEAR_LINE } from './text.js';

/** Runs a task with one line of progress on stderr, if that is a terminal, and clears the line after it. */
export async function withProgress<T>(
  task: (onProgress?: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY) return task();
  try {
    return await task(({ stage, round, bytes }) => {
      const line = `round ${round}, ${formatBytes(bytes)} sent: ${stage}`;
      stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
    });
  } finally {
    stderr.write(CLEAR_LINE);
  }
}
