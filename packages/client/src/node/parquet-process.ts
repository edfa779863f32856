import { toFailure } from '../../../core/src/network/failure.js';
import { decodeParquet } from '../read/parquet.js';
import type { DecoderMessage } from './read.js';

const tell = (message: DecoderMessage): void => void process.send?.(message);

process.on('message', ({ bytes, name }: { bytes: Uint8Array; name: string }) => {
  tell({});
  decodeParquet(bytes, name, () => tell({})).then(
    (columns) => tell({ columns }),
    (error: unknown) => tell({ failure: toFailure(error) }),
  );
});
