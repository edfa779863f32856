/** A damaged page can make the Parquet decoder loop, or exhaust the heap. Run apart and watched, that is only an error. */
import { toError, toFailure, type Failure } from '../../../core/src/entries/base.js';
import { damagedParquet } from './limits.js';
import type { ParquetDecoder } from './options.js';

export interface DecoderTask {
  bytes: Uint8Array;
  name: string;
}

/** An empty one only shows progress. */
export interface DecoderMessage {
  columns?: Awaited<ReturnType<ParquetDecoder>>;
  failure?: Failure;
}

export interface DecoderEvents {
  onMessage: (message: DecoderMessage) => void;
  /** Without an error, the file is to blame. */
  onGone: (error?: Error) => void;
}

/** How long the decoder may be silent: while it starts, and then for any file and for each of its bytes. */
const PATIENCE_MS = { start: 60_000, least: 8000, perByte: 2e-3 };

/** @param start starts a decoder that calls {@link answerTask}, and returns what kills it. */
export function watchedDecoder(
  start: (task: DecoderTask, events: DecoderEvents) => () => void,
): ParquetDecoder {
  return (bytes, name) =>
    new Promise((resolve, reject) => {
      const end = (error: Error = damagedParquet(name)): void => {
        clearTimeout(timer);
        kill();
        reject(error);
      };
      const onMessage = ({ columns, failure }: DecoderMessage): void => {
        if (columns) resolve(columns);
        if (columns || failure) return end(failure && toError(failure));
        clearTimeout(timer);
        timer = setTimeout(end, PATIENCE_MS.least + PATIENCE_MS.perByte * bytes.length);
      };
      const kill = start({ bytes, name }, { onMessage, onGone: end });
      let timer = setTimeout(end, PATIENCE_MS.start);
    });
}

export function answerTask(
  decode: (bytes: Uint8Array, name: string, onProgress: () => void) => ReturnType<ParquetDecoder>,
  { bytes, name }: DecoderTask,
  tell: (message: DecoderMessage) => void,
): void {
  tell({});
  decode(bytes, name, () => tell({})).then(
    (columns) => tell({ columns }),
    (error: unknown) => tell({ failure: toFailure(error) }),
  );
}
