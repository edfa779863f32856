import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { hashText } from '../../../core/src/base/hex.js';
import { RecordLog } from '../../../core/src/network/store.js';
import { HISTORY } from '../../src/site/history-entry.js';
import { Ledger } from '../../src/site/ledger.js';
import { readRecords } from '../../src/site/records.js';
import { openRecords } from '../../src/site/tied-store.js';
import { ROOT } from '../../../../test/support/cli.js';

export const LOGS = ['audit.jsonl', 'ledger.jsonl', 'history.jsonl'];

/** A store over an object of texts. The `crash.at`-th change fails; an append first writes `crash.share` of its text. */
export function storeOver(files, crash) {
  let changes = 0;
  const change = async (whole, torn = () => {}) => {
    if (++changes === crash?.at) torn();
    if (changes >= crash?.at) throw new Error('crash');
    whole();
  };
  const add = (name, text) => (files[name] = (files[name] ?? '') + text);
  return {
    read: async (name) => (name in files ? Buffer.from(files[name]) : undefined),
    list: async () => Object.keys(files),
    write: (name, content) => change(() => (files[name] = String(Buffer.from(content)))),
    remove: (name) => change(() => Reflect.deleteProperty(files, name)),
    append: (name, text) =>
      change(
        () => add(name, text),
        () =>
          add(name, text.slice(0, crash.share === 'all but the newline' ? -1 : crash.share * text.length)),
      ),
  };
}

/** Opens the logs as a site does. `answer` writes what a job writes before its first upload. */
export async function openBooks(files, { crash, startAfresh } = {}) {
  const events = [];
  const log = (_, event) => events.push(event);
  const { store, audit, settle } = await openRecords({ store: storeOver(files, crash), log, startAfresh });
  const history = new RecordLog(store, 'history.jsonl');
  await history.recover({ ...HISTORY, schema: z.unknown() });
  const ledger = await Ledger.open(store, { budget: { epsilon: 50, delta: 1e-6 }, requirePrivacy: false });
  await settle();
  async function answer(id, noise = 'coordinator') {
    await audit.add({ event: 'accepted', job: id });
    if (noise !== 'sites') await history.append({ format: 1, any: `récord of ${id}` });
    const privacy = noise === 'none' ? undefined : { epsilon: 1, delta: 1e-6, noise };
    await ledger.charge(
      { id, analyst: { name: 'ann' }, plan: { method: { name: 'm' }, privacy } },
      hashText(id),
    );
    await audit.add({ event: 'answered', job: id, round: 1 });
  }
  return { events, audit, answer };
}

/** A copy of the files after these jobs. */
export async function after(files, ...jobs) {
  const copy = { ...files };
  const { answer } = await openBooks(copy);
  for (const job of jobs) await answer(...[job].flat());
  return copy;
}

export const recordsIn = (files) => readRecords(storeOver(files));
export const chargedIn = async (files) => (await recordsIn(files)).statement.charges.map(({ job }) => job);
export const lossIn = (files, options) =>
  openBooks(files, options).then(
    () => undefined,
    (error) => error,
  );

/** A site's folder as an earlier release wrote it. */
export function formatOne() {
  const folder = join(ROOT, 'test/fixtures/deployment-format-1/north');
  return Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  );
}

/** Undefined removes a file. */
export function changed(files, changes) {
  return Object.fromEntries(
    Object.entries({ ...files, ...changes }).filter(([, text]) => text !== undefined),
  );
}
