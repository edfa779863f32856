import type { Command } from 'commander';
import { repeated } from './flags.js';

/** As typed. Each may be repeated, and may start with `FILE=` to apply to one file. */
export interface ReadFlags {
  format?: string[];
  encoding?: string[];
  delimiter?: string[];
  decimal?: string[];
  headerLine?: string[];
  skipLines?: string[];
  sheet?: string[];
  na?: string[];
  notNa?: string[];
  percent?: string[];
  totals?: string[];
  table?: string[];
  query?: string[];
  matchCase?: boolean;
}

const FLAGS: Record<Exclude<keyof ReadFlags, 'matchCase'>, [flag: string, help: string]> = {
  na: ['--na <value>', 'also means missing, as -999 or COLUMN=0; repeatable'],
  notNa: ['--not-na <word>', 'is a value, though it usually means missing, as NA'],
  sheet: ['--sheet <name|N>', "a workbook's sheet"],
  decimal: ['--decimal <mark>', 'point or comma'],
  delimiter: ['--delimiter <character>', 'comma, semicolon, tab, bar, space or any one character'],
  encoding: ['--encoding <name>', 'such as utf-8, utf-16le or windows-1251'],
  headerLine: ['--header-line <N>', 'the line that names the columns'],
  skipLines: ['--skip-lines <N,M>', 'lines that are no part of the table, as 2,90-95'],
  percent: ['--percent <reading>', 'fraction reads 12% as 0.12 (the default), and points as 12'],
  totals: ['--totals <drop|keep>', 'for a row near the end that looks like a summary'],
  format: ['--format <kind>', 'text, excel, parquet or json'],
  table: ['--table <name>', 'for a postgres:// address, the table or view'],
  query: ['--query <select>', 'for a postgres:// address, a query in place of a table'],
};

/** Add these last: flags after them would fall under their heading. */
export function withReadFlags(command: Command): Command {
  command.optionsGroup('Reading files (found from each file by default; FILE=value applies to one file):');
  for (const [flag, help] of Object.values(FLAGS)) command.option(flag, help, repeated);
  return command.option('--match-case', 'keep levels apart that differ only in case');
}

/** Parts the flags about reading from a command's others. */
export function splitReadFlags<Flags extends ReadFlags>(
  flags: Flags,
): [ReadFlags, Omit<Flags, keyof ReadFlags>] {
  const entries = Object.entries(flags);
  const isRead = ([name]: [string, unknown]): boolean => name in FLAGS || name === 'matchCase';
  return [
    Object.fromEntries(entries.filter(isRead)),
    Object.fromEntries(entries.filter((entry) => !isRead(entry))) as Omit<Flags, keyof ReadFlags>,
  ];
}
