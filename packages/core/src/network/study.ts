import * as z from 'zod';
import { checkDocument, defineKind, parseDocument } from '../base/documents.js';
import { hashText, hex, randomHex } from '../base/hex.js';
import { distinct } from '../base/lists.js';
import {
  checkBoundedNames,
  declaredLevels,
  numberBoundsSchema,
  respellBounds,
  toRange,
  withBounds,
  type Bounds,
  type NumberBounds,
} from '../data/bounds.js';
import type { ColumnSpec } from '../data/column.js';
import { chooseColumns, columnNames, draftSchema, respell } from '../data/schema.js';
import type { Table } from '../data/table.js';
import { sum } from '../math/linalg/vector.js';
import { publicKeySchema } from './identity.js';
import { LIMITS } from './limits.js';

export interface Party {
  name: string;
  /** The public key that `keygen` printed. */
  key: string;
}

/** Who takes part and with which columns. It is public, and each party keeps its own copy. */
export interface Study {
  format: 1;
  /** Tells two studies of the same parties apart. */
  id: string;
  sites: Party[];
  analysts: Party[];
  /** The column that a job explains unless it names another. */
  response: string | null;
  columns: (
    | { name: string; type: 'number'; bounds?: NumberBounds; unit?: string }
    | { name: string; type: 'category'; levels: string[] }
  )[];
}

const partyNameSchema = z
  .string()
  .regex(
    /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@'-]{0,63}$/u,
    "a name has up to 64 letters, digits, spaces or . _ @ ' -",
  );

const partySchema = z.strictObject({ name: partyNameSchema, key: publicKeySchema });

function partiesSchema(most: number): z.ZodType<Party[]> {
  return z
    .array(partySchema)
    .min(1, 'at least one is needed')
    .max(most, `the limit is ${most}`)
    .refine((parties) => distinct(parties.map(({ name }) => name)), 'two have the same name')
    .refine((parties) => distinct(parties.map(({ key }) => key)), 'two have the same key');
}

const columnName = z.string().min(1);

export const STUDY = defineKind({
  name: 'study',
  format: 1,
  schema: (format): z.ZodType<Study> =>
    z
      .strictObject({
        format,
        id: hex(16),
        sites: partiesSchema(LIMITS.sites),
        analysts: partiesSchema(LIMITS.analysts),
        response: z.string().nullable(),
        columns: z
          .array(
            z.discriminatedUnion('type', [
              z.strictObject({
                name: columnName,
                type: z.literal('number'),
                bounds: numberBoundsSchema.optional(),
                unit: z.string().max(8).optional(),
              }),
              z.strictObject({
                name: columnName,
                type: z.literal('category'),
                levels: z.array(z.string()).min(1).refine(distinct, 'a level is listed twice'),
              }),
            ]),
          )
          .min(1)
          .refine((columns) => distinct(columns.map(({ name }) => name)), 'two have the same name')
          .refine(
            (columns) =>
              sum(columns.map((column) => ('levels' in column ? column.levels.length : 1))) <= LIMITS.columns,
            `the limit is ${LIMITS.columns} columns and levels`,
          ),
      })
      .refine(
        ({ response, columns }) => response === null || columns.some(({ name }) => name === response),
        'the response is not among the columns',
      ),
});

export function checkStudy(value: unknown): Study {
  return checkDocument(STUDY, value);
}

/** Reads the text of a study file. */
export function parseStudy(json: string): Study {
  return parseDocument(STUDY, json);
}

export function columnSpecs({ columns }: Study): ColumnSpec[] {
  return columns.map((column) =>
    'levels' in column
      ? { name: column.name, levels: column.levels }
      : { name: column.name, bounds: column.bounds && toRange(column.bounds), unit: column.unit },
  );
}

/** Equal for two copies that say the same, however they are laid out. */
export function studyHash(study: Study): string {
  const [sites, analysts] = [study.sites, study.analysts].map((parties) =>
    parties.map(({ name, key }) => [name, key]),
  );
  const columns = columnSpecs(study).map(({ name, levels, bounds, unit }) => [
    ...[name, levels ?? null],
    ...(bounds ? [bounds.min, bounds.max, bounds.fill] : []),
    ...(unit === undefined ? [] : [unit]),
  ]);
  return hashText(JSON.stringify([study.id, sites, analysts, study.response, columns]));
}

export interface StudyDraft {
  sites: readonly Party[];
  analysts: readonly Party[];
  /** Tables from which names, types and levels are read. Review the levels before sharing the study. */
  columnsFrom: Table | readonly Table[];
  response?: string;
  features?: string[];
  exclude?: string[];
  categorical?: string[];
  /** For private jobs. They are never read off the tables. Levels given here replace the drafted ones. */
  bounds?: Bounds;
  onNotice?: (message: string) => void;
}

export function createStudy(given: StudyDraft): Study {
  const tables = [given.columnsFrom].flat().map((table) => table.current());
  const known = columnNames(tables);
  const [draft, bounds] = [respell(given, known), respellBounds(given.bounds, known)];
  checkBoundedNames(bounds, known);
  const declared = declaredLevels(bounds);
  const choice = { ...draft, categorical: [...(draft.categorical ?? []), ...declared.keys()] };
  const schema = draftSchema(tables, chooseColumns(tables, choice), choice, (message) =>
    draft.onNotice?.(message),
  );
  const drafted = schema.response ? [...schema.features, schema.response] : schema.features;
  const specs = drafted.map(({ name, levels }) => ({ name, levels: declared.get(name) ?? levels }));
  return checkStudy({
    format: STUDY.format,
    id: randomHex(16),
    sites: draft.sites,
    analysts: draft.analysts,
    response: draft.response ?? null,
    columns: withBounds(specs, bounds, draft.response).map(({ name, levels, bounds: range }) => {
      if (levels) return { name, type: 'category', levels };
      const { unit } = tables[0].column(name);
      const shared = unit !== '%' || tables[0].style.percent !== 'points';
      return { name, type: 'number', ...(range && { bounds: range }), ...(unit && shared && { unit }) };
    }),
  });
}
