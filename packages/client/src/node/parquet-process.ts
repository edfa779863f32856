import { answerTask, type DecoderTask } from '../read/parquet-apart.js';
import { decodeParquet } from '../read/parquet.js';

process.on('message', (task: DecoderTask) =>
  answerTask(decodeParquet, task, (message) => process.send?.(message)),
);
