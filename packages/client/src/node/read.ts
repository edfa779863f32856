import { fork } from 'node:child_process';
import type { Table } from '../../../core/src/entries/data.js';
import type { ReadOptions } from '../read/options.js';
import { watchedDecoder } from '../read/parquet-apart.js';
import { readFileContent, type FileContent } from '../read/read-table.js';

/** A thread would not do: a crafted file can bring down the whole of V8. */
export const decodeParquetApart = watchedDecoder((task, { onMessage, onGone }) => {
  const child = fork(new URL('./parquet-process.js', import.meta.url), {
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const kill = (): void => {
    process.off('exit', kill);
    child.kill('SIGKILL');
  };
  process.once('exit', kill);
  child
    .on('message', onMessage)
    .on('error', onGone)
    .on('close', () => onGone());
  child.send(task);
  return kill;
});

/**
 * Reads delimited text, an Excel workbook, Parquet, JSON or JSON Lines, gzipped or not. The form is found from the
 * content, and never from the name.
 *
 * @throws {@link InputError} that names the line and the cause. A fault in one column is thrown only when it is used.
 */
export async function readTable(content: FileContent, options: ReadOptions = {}): Promise<Table> {
  return (await readFileContent(content, options, decodeParquetApart)).table;
}
