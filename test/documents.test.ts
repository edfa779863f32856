import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { RECORD_FILE } from '../packages/client/src/browser/record-file.js';
import { APPROVAL } from '../packages/client/src/site/approvals.js';
import { AUDIT, verifiedEntries } from '../packages/client/src/site/audit.js';
import { HISTORY } from '../packages/client/src/site/history-entry.js';
import { ENDING, JOB_RECORD } from '../packages/client/src/site/job-record.js';
import { LEDGER } from '../packages/client/src/site/ledger.js';
import { MIRROR } from '../packages/client/src/site/mirror.js';
import { TRIAL } from '../packages/client/src/site/models.js';
import { POLICY } from '../packages/client/src/site/policy.js';
import { MISSED } from '../packages/client/src/site/records.js';
import { USED_ROWS } from '../packages/client/src/site/used-rows.js';
import { checkDocument, defineKind, parseDocument } from '../packages/core/src/base/documents.js';
import { checksumOf, STATE } from '../packages/core/src/fit/saved-state.js';
import { VALIDATION } from '../packages/core/src/fit/validate/validation.js';
import { MODEL } from '../packages/core/src/model/model-file.js';
import { KEY } from '../packages/core/src/network/identity.js';
import { JOB, verifyJob } from '../packages/core/src/network/job.js';
import { STUDY } from '../packages/core/src/network/study.js';
import { ANSWERS } from '../packages/server/src/answers.js';
import { JOURNAL, SUMS } from '../packages/server/src/journal.js';
import { KEPT, PROFILE } from '../packages/web/src/site/profile.js';
import { ROOT } from './support/cli.js';

describe('a chain of migrations', () => {
  const NOTE = defineKind({
    name: 'note',
    format: 3,
    schema: (format) => z.strictObject({ format, lines: z.array(z.string()) }),
    migrations: { 1: ({ words }) => ({ text: words }), 2: ({ text }) => ({ lines: [text] }) },
  });

  it.each([
    { format: 1, words: 'a' },
    { format: 2, text: 'a' },
    { format: 3, lines: ['a'] },
  ])('brings format $format up to date, and leaves what was stored', (stored) =>
    expect(checkDocument(NOTE, Object.freeze(stored))).toEqual({ format: 3, lines: ['a'] }),
  );

  it('checks what it has migrated', () =>
    expect(() => checkDocument(NOTE, { format: 1, words: 7 })).toThrow(/not a valid note \(lines\.0/));

  it.each([0, 1.5, '1', undefined])('takes the format %j for damage', (format) =>
    expect(() => checkDocument(NOTE, { format, lines: [] })).toThrow(/not a valid note \(format/),
  );
});

/** The first pattern that a file's path matches gives its kind. */
const FILES = [
  [/browser-records/, RECORD_FILE],
  [/coordinator.job-/, JOURNAL],
  [/sums-/, SUMS],
  [/answers/, ANSWERS],
  [/validation/, VALIDATION],
  [/model/, MODEL],
  [/study/, STUDY],
  [/\.key$/, KEY],
  [/policy/, POLICY],
  [/audit/, AUDIT],
  [/ledger/, LEDGER],
  [/history/, HISTORY],
  [/mirror/, MIRROR],
  [/missed/, MISSED],
  [/job-/, JOB_RECORD],
  [/ended-/, ENDING],
  [/trial-/, TRIAL],
  [/used-/, USED_ROWS],
  [/request-/, APPROVAL],
  [/profile/, PROFILE],
  [/kept/, KEPT],
];

describe.each([...FILES.map(([, kind]) => kind), JOB, STATE].map((kind) => [kind.name, kind]))(
  'the %s',
  (name, kind) => {
    it('has a migration from each older format, and no other', () =>
      expect(Object.keys(kind.migrations ?? {}).map(Number)).toEqual(
        Array.from({ length: kind.format - 1 }, (_, i) => i + 1),
      ));

    it('says when a format needs a newer release', () =>
      expect(() => checkDocument(kind, { format: kind.format + 1 })).toThrow(
        `The ${name} has format ${kind.format + 1}, which needs a newer fedslice. Upgrade to read it.`,
      ));
  },
);

const FIXTURES = join(ROOT, 'test/fixtures');
const textOf = (path) => readFileSync(join(FIXTURES, path), 'utf8');

/** A method's sample has rows and scores beside its model, and a browser's storage has many files. */
function samplesIn(path) {
  if (path.startsWith('models-')) return [[path, JSON.stringify(JSON.parse(textOf(path)).model)]];
  if (!path.startsWith('browser-storage')) return [[path, textOf(path)]];
  return JSON.parse(textOf(path))
    .origins.flatMap(({ indexedDB }) => indexedDB)
    .flatMap(({ stores }) => stores.find(({ name }) => name === 'starts').records)
    .filter(({ key }) => key !== 'kept.data')
    .map(({ key, value }) => [`in a browser, ${key}`, value]);
}

describe('the stored sample', () => {
  const paths = readdirSync(FIXTURES, { recursive: true }).filter((path) => /\.(jsonl?|key)$/.test(path));
  const study = parseDocument(STUDY, textOf('deployment-format-1/study.json'));

  it.each(paths.flatMap(samplesIn))('%s opens through its kind, with its hashes', async (path, text) => {
    const [, kind] = FILES.find(([pattern]) => pattern.test(path));
    const texts = path.endsWith('.jsonl') ? text.trimEnd().split('\n') : [text];
    const [first] = texts.map((json) => parseDocument(kind, json));
    expect(first.format).toBe(kind.format);
    if (kind === AUDIT) expect(verifiedEntries(texts)).toHaveLength(texts.length);
    if (kind === JOURNAL) expect((await verifyJob(first.signed, study)).id).toBe(first.signed.id);
    if (kind === MODEL && first.state)
      expect(checkDocument(STATE, first.state).checksum).toBe(checksumOf(first, first.state));
  });
});
