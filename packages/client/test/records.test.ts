import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hashText } from '../../core/src/base/hex.js';
import { entryAfter } from '../src/site/audit.js';
import { LostRecords } from '../src/site/lost-records.js';
import { mergeRecords } from '../src/site/merge-records.js';
import { examine, takeSnapshot } from '../src/site/records.js';
import { noteMissed } from '../src/site/tied-store.js';
import {
  after,
  changed,
  chargedIn,
  formatOne,
  LOGS,
  lossIn,
  openBooks,
  recordsIn,
  storeOver,
} from './support/books.js';

const RUNS = { seed: 15, numRuns: 60 };
const EARLY = await after({}, 'a1', ['a2', 'none']);
const FULL = await after(EARLY, ['a3', 'sites'], 'a4');
const CHARGED = ['a1', 'a3', 'a4'];
const lines = (text) => text.split(/(?<=\n)/);
const withoutLast = (text) => lines(text).slice(0, -1).join('');

const shortening = fc.oneof(
  fc.constant((text) => text.slice(0, -1)),
  fc.nat().map((n) => (text) => text.slice(0, n % text.length)),
  fc.nat().map(
    (n) => (text) =>
      lines(text)
        .slice(0, n % lines(text).length)
        .join(''),
  ),
  fc.constant(() => ''),
  fc.constant(() => undefined),
  fc.constant((_, name) => EARLY[name]),
);
const alteration = fc.nat().chain((n) =>
  fc.constantFrom(
    (text) => {
      const at = n % (text.length - 1);
      return text.slice(0, at) + (text[at] === '0' ? '1' : '0') + text.slice(at + 1);
    },
    (text) =>
      lines(text)
        .toSpliced(n % (lines(text).length - 2), 1)
        .join(''),
  ),
);
const damages = (kind) => fc.array(fc.tuple(fc.constantFrom(...LOGS), kind), { minLength: 1, maxLength: 3 });
const damaged = (list) =>
  changed(FULL, Object.fromEntries(list.map(([name, damage]) => [name, damage(FULL[name], name)])));

describe("a site's logs", () => {
  it('open without a word or a write when they are whole', async () => {
    const files = { ...FULL };
    expect((await openBooks(files)).events).toEqual([]);
    expect(files).toEqual(FULL);
  });

  it('are rebuilt when any of them are cut, emptied, deleted or rolled back', () =>
    fc.assert(
      fc.asyncProperty(damages(shortening), async (list) => {
        const files = damaged(list);
        const seen = await recordsIn(files);
        expect(seen.cut.map((log) => `${log}.jsonl`).sort()).toEqual(
          [...new Set(list.map(([name]) => name))].sort(),
        );
        expect(seen.statement.charges.map(({ job }) => job)).toEqual(CHARGED);
        expect((await openBooks(files)).events).toEqual(['records-rebuilt']);
        expect(
          changed(files, { 'audit.jsonl': withoutLast(files['audit.jsonl']), 'mirror.jsonl': '' }),
        ).toEqual(changed(FULL, { 'mirror.jsonl': '' }));
        expect((await recordsIn(files)).entries.at(-1).event).toBe('rebuilt');
      }),
      RUNS,
    ));

  it('stop the site, untouched, when one is altered, and are rebuilt once it is moved away', () =>
    fc.assert(
      fc.asyncProperty(fc.constantFrom(...LOGS), alteration, async (name, alter) => {
        const files = damaged([[name, alter]]);
        const before = { ...files };
        expect((await lossIn(files)).message).toMatch(`${name} was altered at line`);
        expect(files).toEqual(before);
        expect((await after(changed(files, { [name]: undefined })))[name]).toContain(FULL[name]);
      }),
      RUNS,
    ));

  it('need no mirror while they are whole, and get a new one', () =>
    fc.assert(
      fc.asyncProperty(shortening, async (damage) => {
        const files = await after(damaged([['mirror.jsonl', damage]]));
        expect(await chargedIn(changed(files, { 'ledger.jsonl': undefined }))).toEqual(CHARGED);
      }),
      { ...RUNS, numRuns: 30 },
    ));

  it('are never rebuilt from an altered mirror', async () => {
    const mirror = FULL['mirror.jsonl'].replace('\\"rho\\":0.0', '\\"rho\\":0.00');
    expect((await openBooks(changed(FULL, { 'mirror.jsonl': mirror }))).events).toEqual(['records-rebuilt']);
    for (const name of LOGS)
      expect(await lossIn(changed(FULL, { 'mirror.jsonl': mirror, [name]: EARLY[name] }))).toBeInstanceOf(
        LostRecords,
      );
  });

  it.each(['ledger.jsonl', 'history.jsonl'])(
    'stop the site when %s loses a line and so does the mirror',
    async (name) => {
      for (const mirror of [undefined, EARLY['mirror.jsonl']])
        for (const text of [undefined, withoutLast(FULL[name]), FULL[name].replace('a4"', 'a5"')])
          expect((await lossIn(changed(FULL, { 'mirror.jsonl': mirror, [name]: text }))).message).toMatch(
            `${name} is not as the audit log says`,
          );
    },
  );

  it('stop the site when an old copy of them all is laid over a folder with later jobs', async () =>
    expect((await lossIn({ ...EARLY, 'model-a4.json': '{}' })).message).toMatch('it lacks job a4'));

  it("are not taken for damaged when they are a later release's", async () => {
    const entry = { ...entryAfter(undefined, { event: 'new', job: '' }), format: 2, hash: undefined };
    const audit = JSON.stringify({ ...entry, hash: hashText(JSON.stringify(entry)) });
    for (const files of [
      { 'audit.jsonl': audit },
      { 'ledger.jsonl': '{"format":2}' },
      { 'mirror.jsonl': '{"format":2}' },
    ])
      expect((await lossIn(files)).message).toMatch(/needs a newer fedslice. Upgrade to read it.$/);
  });

  it('can be read at any moment while the site writes them', async () => {
    const files = { ...EARLY };
    const { answer } = await openBooks(files);
    const store = storeOver(files);
    let jobs = 0;
    // A whole job passes between any two reads.
    const read = (name) => answer(`b${jobs++}`).then(() => store.read(name));
    expect(examine(await takeSnapshot({ ...store, read }))).toEqual(
      expect.objectContaining({ faults: {}, cut: [] }),
    );
  });
});

describe('a crash', () => {
  const SHARES = [0, 0.5, 'all but the newline', 1];

  it.each([
    ['a new site', {}, []],
    ['a site with records', EARLY, ['a1']],
    ['an upgraded site', formatOne(), ['95a3a92ac124fef8']],
    ['a site that is rebuilding', changed(FULL, { 'ledger.jsonl': '', 'audit.jsonl': '' }), CHARGED],
  ])('at any point of any write leaves %s able to go on', async (_, start, earlier) => {
    let crashes = 0;
    for (let at = 1, finished = false; !finished; at++)
      for (const share of SHARES) {
        const files = { ...start };
        finished = await openBooks(files, { crash: { at, share } })
          .then(({ answer }) => answer('c1'))
          .then(
            () => true,
            (error) => {
              expect(error.message).toBe('crash');
              crashes++;
            },
          );
        const resumed = await after(files, 'c1');
        expect(await chargedIn(changed(resumed, { 'ledger.jsonl': undefined }))).toEqual([...earlier, 'c1']);
        expect((await openBooks(resumed)).events).toEqual([]);
      }
    expect(crashes).toBeGreaterThanOrEqual(8 * SHARES.length);
  });

  it('that leaves a hole in the last write is a torn write too', async () => {
    const files = changed(FULL, { 'ledger.jsonl': `${FULL['ledger.jsonl']}\0\0\0"rho":1}\n` });
    expect(await after(files)).toEqual(FULL);
  });
});

describe('a folder of format 1', () => {
  const OLD = formatOne();

  it('opens unchanged, and is tied from then on', async () => {
    const files = { ...OLD };
    expect((await openBooks(files)).events).toEqual([]);
    expect(files).toEqual({
      ...OLD,
      'ledger.jsonl': expect.stringContaining(OLD['ledger.jsonl']),
      'mirror.jsonl': expect.any(String),
    });
    expect(await chargedIn(changed(files, { 'ledger.jsonl': '' }))).toEqual(['95a3a92ac124fef8']);
  });

  it.each(LOGS)('gets back the last byte of %s', async (name) =>
    expect((await after(changed(OLD, { [name]: OLD[name].slice(0, -1) })))[name]).toContain(OLD[name]),
  );

  it.each([
    ['ledger.jsonl', 'deleted', () => undefined, 'lacks the cost of job 95a3'],
    ['ledger.jsonl', 'cut', (text) => text.slice(0, -2), 'lacks the cost of job 95a3'],
    [
      'ledger.jsonl',
      'edited',
      (text) => text.replace('"rho":0.1', '"rho":0.0'),
      'lacks the cost of job 95a3',
    ],
    ['history.jsonl', 'emptied', () => '', 'history.jsonl lacks jobs'],
    ['audit.jsonl', 'moved away', () => undefined, 'it lacks job'],
    ['audit.jsonl', 'edited', (text) => text.replace('"bytes":144', '"bytes":1'), 'altered at line 2'],
  ])('stops the site if its %s was %s before the upgrade', async (name, _, damage, finding) =>
    expect((await lossIn(changed(OLD, { [name]: damage(OLD[name]) }))).message).toMatch(finding),
  );

  it('must have a line of history for each change that was approved', async () => {
    const entries = [];
    for (const [job, detail] of [['d1'], ['d2', '(the operator allowed changedData)']])
      for (const event of [
        { event: 'accepted', detail },
        { event: 'answered', round: 1 },
        { event: 'ended' },
      ])
        entries.push(entryAfter(entries.at(-1), { job, ...event }));
    const audit = entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');
    expect(await lossIn({ 'audit.jsonl': audit, 'history.jsonl': '{}\n{}\n' })).toBeUndefined();
    expect(await lossIn({ 'audit.jsonl': audit, 'history.jsonl': '{}\n' })).toBeInstanceOf(LostRecords);
  });
});

describe('starting afresh', () => {
  const lose = (files) =>
    changed(files, { 'mirror.jsonl': undefined, 'ledger.jsonl': withoutLast(files['ledger.jsonl']) });

  it('keeps what is left, says so in every log, and accepts that loss alone', async () => {
    const files = lose(FULL);
    const { startAfresh } = await lossIn(files);
    expect(await lossIn(files, { startAfresh: 'yes' })).toBeInstanceOf(LostRecords);
    const { events, answer } = await openBooks(files, { startAfresh });
    expect(events).toEqual(['started-afresh']);
    const { statement, entries } = await recordsIn(files);
    expect([statement.lostAt, entries.at(-1).event]).toEqual([expect.any(String), 'afresh']);
    expect(files['history.jsonl']).toMatch(/a4[^]*"lost":true/);
    expect(files[`before-${startAfresh}-audit.jsonl`]).toBe(FULL['audit.jsonl']);

    await answer('a5');
    expect((await openBooks(files, { startAfresh })).events).toEqual([]);
    expect(await chargedIn(files)).toEqual(['a1', 'a3', 'a5']);
    expect(await lossIn(lose(files), { startAfresh })).toBeInstanceOf(LostRecords);
  });

  it('lowers no charge that is still known, after any alteration', () =>
    fc.assert(
      fc.asyncProperty(damages(alteration), async (list) => {
        const files = damaged(list);
        await openBooks(files, await lossIn(files));
        const [now, before] = [await recordsIn(files), await recordsIn(FULL)];
        expect(now.faults).toEqual({});
        for (const { key, rho } of before.statement.charges)
          expect(now.statement.charges.find((charge) => charge.key === key).rho).toBeGreaterThanOrEqual(rho);
      }),
      { ...RUNS, numRuns: 40 },
    ));

  it('is noted in the ledger and the history, wherever a crash interrupts it', async () => {
    for (let at = 1; at < 12; at++) {
      const files = { ...lose(FULL), 'job-a4.jsonl': '{}\n' };
      await lossIn(files, { startAfresh: (await lossIn(files)).startAfresh, crash: { at, share: 0.5 } });
      await openBooks(files, await lossIn({ ...files }));
      for (const name of ['ledger.jsonl', 'history.jsonl']) expect(files[name]).toContain('"lost":true');
      expect(Object.keys(files)).not.toContain('job-a4.jsonl');
    }
  });
});

describe('records that are brought from elsewhere', () => {
  const merged = async (own, other) => ({
    ...own,
    ...mergeRecords(await takeSnapshot(storeOver(own)), other).files,
  });

  it('merge to all that either side has spent and answered, in any order and however often', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.nat(2), fc.option(fc.nat(2))), { maxLength: 9 }),
        async (steps) => {
          const places = [0, 1, 2].map(() => ({ files: {}, jobs: new Set() }));
          for (const [i, [to, from]] of steps.entries()) {
            const place = places[to];
            place.files = await (from === null
              ? after(place.files, `e${i}`)
              : merged(place.files, places[from].files));
            place.jobs = new Set([...place.jobs, ...(from === null ? [`e${i}`] : places[from].jobs)]);
            const jobs = [...place.jobs].sort();
            expect((await chargedIn(place.files)).sort()).toEqual(jobs);
            expect((place.files['history.jsonl'].match(/(?<=of )e\d/g) ?? []).sort()).toEqual(jobs);
            const { audit, events } = await openBooks({ ...place.files });
            expect([events, jobs.filter((job) => !audit.hasAnswered(job))]).toEqual([[], []]);
          }
        },
      ),
      { ...RUNS, numRuns: 40 },
    ));

  it('change nothing the second time, or when they are older', async () => {
    const once = await merged(await after(EARLY, 'b1'), FULL);
    expect(await merged(once, FULL)).toEqual(once);
    expect(await merged(once, EARLY)).toEqual(once);
    expect(Object.values(once)).toContain(FULL['audit.jsonl']);
  });

  it('let two places that each lack jobs of the other go on', async () => {
    const [here, there] = [await after(EARLY, 'b1'), { ...FULL }];
    await noteMissed(storeOver(here), ['a3', 'a4']);
    await noteMissed(storeOver(there), ['b1']);
    expect((await lossIn(await merged(here, EARLY))).message).toMatch('has answered 2 jobs');
    expect(await chargedIn(await after(await merged(here, there)))).toEqual(['a1', 'b1', 'a3', 'a4']);
  });

  it('bring no open job', async () =>
    expect(Object.keys(await merged({}, { ...FULL, 'job-a4.jsonl': '{}\n' }))).not.toContain('job-a4.jsonl'));

  it('mend damaged records only if they hold all that is missing, and are refused if damaged themselves', async () => {
    const broken = changed(FULL, { 'mirror.jsonl': undefined, 'ledger.jsonl': undefined });
    expect(await chargedIn(await after(await merged(broken, FULL)))).toEqual(CHARGED);
    await expect(merged(broken, EARLY)).rejects.toThrow('do not hold all that is missing');
    await expect(merged(EARLY, broken)).rejects.toThrow('These records are damaged');
  });
});
