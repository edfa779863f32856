import { asJson, counted, InputError } from '../../../core/src/entries/base.js';
import {
  checkStudy,
  createStudy,
  generateIdentity,
  studyHash,
  type Party,
  type Study,
} from '../../../core/src/entries/network.js';
import { readBounds, readStudy, writeAtomically, writeNew } from '../files.js';
import { columnOptions, type ColumnFlags } from '../method-flags.js';
import type { ReadFlags } from '../read-flags.js';
import { Inputs } from '../tables.js';
import { alignColumns, printLines, printNotice } from '../text.js';

export interface PartyFlags {
  site?: string[];
  analyst?: string[];
}

export interface CreateFlags extends PartyFlags, ColumnFlags, ReadFlags {
  columnsFrom: string[];
  response?: string;
  bounds?: string;
}

const DEFAULT_MIN_SITES = 3;

export async function runKeygen({ out }: { out: string }): Promise<void> {
  const identity = generateIdentity();
  await writeNew(out, asJson(identity), 0o600);
  printLines([identity.publicKey]);
}

function parties(flag: string, assignments: readonly string[] = []): Party[] {
  return assignments.map((assignment) => {
    const [, name, key] = /^(.+)=\s*([0-9a-f]{64})\s*$/is.exec(assignment) ?? [];
    if (name) return { name: name.trim(), key: key.toLowerCase() };
    throw new InputError(
      'bad-option',
      `${flag} needs NAME=KEY, with the 64 digits that "fedslice keygen" printed.`,
    );
  });
}

function describe(study: Study): string[] {
  const roles = [
    ...study.sites.map((party) => ['site', party] as const),
    ...study.analysts.map((party) => ['analyst', party] as const),
  ];
  return [
    `${counted(study.columns.length, 'column')}, with ${study.response === null ? 'no response' : `the response ${study.response}`}`,
    ...alignColumns(
      roles.map(([role, { name, key }]) => [role, name, key]),
      3,
    ),
    `Fingerprint: ${studyHash(study)}`,
  ];
}

export async function runCreate(path: string, flags: CreateFlags): Promise<void> {
  const [sites, analysts] = [parties('--site', flags.site), parties('--analyst', flags.analyst)];
  if (sites.length === 0 || analysts.length === 0)
    throw new InputError('bad-option', 'A study needs at least one --site and one --analyst.');
  const tables = await new Inputs(flags.columnsFrom, flags).sites();
  const columns = columnOptions(
    flags,
    tables.flatMap((table) => table.columns),
  );
  const study = createStudy({
    sites,
    analysts,
    columnsFrom: tables,
    response: flags.response,
    ...columns,
    bounds: readBounds(flags.bounds),
    onNotice: printNotice,
  });
  await writeNew(path, asJson(study));
  printLines(describe(study));
  if (sites.length < DEFAULT_MIN_SITES)
    printNotice(`By default a site joins only jobs of at least ${DEFAULT_MIN_SITES} sites.`);
  printNotice(
    `${path} is public. Review its columns and levels, add any level that other sites have, and give every party a copy.`,
  );
}

export async function runAdd(path: string, flags: PartyFlags): Promise<void> {
  const [sites, analysts] = [parties('--site', flags.site), parties('--analyst', flags.analyst)];
  if (sites.length + analysts.length === 0)
    throw new InputError('bad-option', 'Name a --site or an --analyst to add.');
  const old = readStudy(path);
  const study = checkStudy({
    ...old,
    sites: [...old.sites, ...sites],
    analysts: [...old.analysts, ...analysts],
  });
  await writeAtomically(path, asJson(study));
  printLines(describe(study));
  printNotice('Give every party the new file, and restart the coordinator and the sites with it.');
  if (sites.length > 0)
    printNotice("Sites that have answered before will need their operators' approval for the new cohort.");
}

export function runShow(path: string): void {
  printLines(describe(readStudy(path)));
}
