import { decodeParquetApart } from '../../../client/src/browser/read.js';
import { inspectColumn, type ColumnReport } from '../../../client/src/read/inspect.js';
import type { Reading, ReadOptions } from '../../../client/src/read/options.js';
import { chunksOf } from '../../../client/src/read/stream/chunks.js';
import { readFileStream } from '../../../client/src/read/stream/read-stream.js';
import type { Fingerprint } from '../../../client/src/site/job-data.js';
import { checkTrialRows } from '../../../client/src/site/models.js';
import type { FullPolicy } from '../../../client/src/site/policy.js';
import { loadTable, readSiteData, type Loaded } from '../../../client/src/site/site-data.js';
import { MEMORY_SHELF, type Table } from '../../../core/src/entries/data.js';
import type { Model } from '../../../core/src/entries/model.js';
import type { Study } from '../../../core/src/entries/network.js';
import type { LocalView } from '../report/local-view.js';

export interface FileReport {
  reading: Reading;
  rows: number;
  columns: ColumnReport[];
  notices: string[];
}

/** The page's work on its file. It runs in a worker, which holds the table. */
export class LocalFile {
  #table?: Table;

  async open(file: File, options: ReadOptions): Promise<FileReport> {
    const notices: string[] = [];
    const onNotice = (notice: string): void => void notices.push(notice);
    const { table, reading } = await readFileStream(
      chunksOf(file.stream()),
      { ...options, name: file.name, onNotice },
      { shelf: MEMORY_SHELF, decodeParquet: decodeParquetApart },
    );
    this.#table = table;
    return {
      reading,
      rows: table.rowCount,
      columns: table.columns.map((name) => inspectColumn(table, name, false)),
      notices,
    };
  }

  load(study: Study, policy: FullPolicy): Loaded {
    return loadTable(this.#opened(), study, policy);
  }

  check(study: Study, policy: FullPolicy): string[] {
    return readSiteData(this.#opened(), study, policy).notices;
  }

  /** `fitted` is the fingerprint of the rows, if the model is a trial. */
  async view(model: Model, fitted?: Fingerprint): Promise<LocalView> {
    const table = this.#opened();
    if (fitted) checkTrialRows(model, table, fitted);
    // Loaded now, since joining a study does not need it.
    return (await import('./own-view.js')).ownView(model, table, fitted !== undefined);
  }

  #opened(): Table {
    if (!this.#table) throw new Error('No file has been read.');
    return this.#table;
  }
}
