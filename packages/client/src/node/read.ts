import { fork } from 'node:child_process';
import type { Table } from '../../../core/src/data/table.js';
import { toError, type Failure } from '../../../core/src/network/failure.js';
import { damagedParquet } from '../read/limits.js';
import type { ParquetDecoder, ReadOptions } from '../read/options.js';
import { readFileContent, type FileContent } from '../read/read-table.js';

/** An empty one only shows progress. */
export interface DecoderMessage {
  columns?: Awaited<ReturnType<ParquetDecoder>>;
  failure?: Failure;
}

/** How long the decoder may be silent: while it starts, and then for any file and for each of its bytes. */
const PATIENCE_MS = { start: 60_000, least: 8000, perByte: 2e-3 };

/** A damaged page can make the decoder loop, or exhaust the heap. In a process of its own, that is only an error. */
export const decodeParquetApart: ParquetDecoder = (bytes, name) =>
  new Promise((resolve, reject) => {
    const child = fork(new URL('./parquet-process.js', import.meta.url), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const stop = (): void => void child.kill('SIGKILL');
    let timer = setTimeout(stop, PATIENCE_MS.start);
    process.once('exit', stop);
    child.on('message', ({ columns, failure }: DecoderMessage) => {
      clearTimeout(timer);
      if (columns) resolve(columns);
      else if (failure) reject(toError(failure));
      timer = setTimeout(
        stop,
        columns || failure ? 0 : PATIENCE_MS.least + PATIENCE_MS.perByte * bytes.length,
      );
    });
    child.on('error', reject).on('close', () => {
      clearTimeout(timer);
      process.off('exit', stop);
      reject(damagedParquet(name));
    });
    child.send({ bytes, name });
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
