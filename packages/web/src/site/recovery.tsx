import type { VNode } from 'preact';
import type { LostRecords } from '../../../client/src/site/lost-records.js';
import { Button } from '../ui/fields.js';
import { Note } from '../ui/layout.js';

const QUESTION =
  'Start afresh? What the lost records had spent will not count against the budget, so the same people can be exposed again. The audit log will say so.';

/** Takes the place of an error whose remedy names the command's flag. */
export function Recovery({
  loss,
  onAfresh,
}: {
  loss: LostRecords;
  onAfresh: (code: string) => unknown;
}): VNode {
  return (
    <>
      <Note tone="bad">
        {loss.finding} This site answers nothing until you bring its latest records, under “Your key”. If they
        are gone for good, check your rules and start afresh.
      </Note>
      <div>
        <Button onClick={() => confirm(QUESTION) && onAfresh(loss.startAfresh)}>Start afresh</Button>
      </div>
    </>
  );
}
