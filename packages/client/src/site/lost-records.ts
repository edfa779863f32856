import { hashText, InputError } from '../../../core/src/entries/base.js';
import type { Snapshot } from './records.js';

/** A site cannot show what it has spent or answered. */
export class LostRecords extends InputError {
  /** What was found, without the remedy. */
  readonly finding: string;
  /** A hash of the records as they were found, so a code that is left in a service file accepts no later loss. */
  readonly startAfresh: string;

  constructor(finding: string, snapshot: Snapshot) {
    const code = hashText(JSON.stringify({ ...snapshot, names: snapshot.names.toSorted() })).slice(0, 12);
    super(
      'bad-file',
      `${finding} The site answers nothing until its latest records are restored. If they are gone for good, join with ` +
        `--start-afresh ${code} (startAfresh in the library): what was lost then no longer counts against the budget.`,
    );
    this.finding = finding;
    this.startAfresh = code;
  }
}
