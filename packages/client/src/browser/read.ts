import type { Table } from '../../../core/src/entries/data.js';
import type { ReadOptions } from '../read/options.js';
import { watchedDecoder, type DecoderMessage } from '../read/parquet-apart.js';
import { readFileContent, type FileContent } from '../read/read-table.js';
import { workerFault } from './workers.js';

export const decodeParquetApart = watchedDecoder((task, { onMessage, onGone }) => {
  const worker = new Worker(new URL('./parquet-worker.js', import.meta.url), { type: 'module' });
  worker.onmessage = ({ data }: MessageEvent<DecoderMessage>) => onMessage(data);
  worker.onerror = (event) => onGone(workerFault(event));
  worker.postMessage(task);
  return () => worker.terminate();
});

/** Reads a `File`, or bytes, in any form that the command reads. Parquet is decoded in a Web Worker. */
export async function readTable(content: FileContent, options: ReadOptions = {}): Promise<Table> {
  return (await readFileContent(content, options, decodeParquetApart)).table;
}
