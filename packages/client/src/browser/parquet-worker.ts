import { answerTask, type DecoderTask } from '../read/parquet-apart.js';
import { decodeParquet } from '../read/parquet.js';

addEventListener('message', ({ data }: MessageEvent<DecoderTask>) =>
  answerTask(decodeParquet, data, (message) => postMessage(message)),
);
