/** The mirror has a copy of each line of a site's three logs, written just after the line itself. */
import * as z from 'zod';
import { defineKind, hashText, migrate, refuseNewer } from '../../../core/src/entries/base.js';

export const LOGS = ['audit', 'ledger', 'history'] as const;
export type LogName = (typeof LOGS)[number];
export type Lines = Record<LogName, string[]>;

export const MIRROR_FILE = 'mirror.jsonl';

export function fileOf(log: LogName | 'mirror'): string {
  return `${log}.jsonl`;
}

export function textOf(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

/** Undefined for a line that is not a whole JSON object. */
export function recordIn(line: string): object | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return (typeof value === 'object' && value) || undefined;
  } catch {
    return undefined;
  }
}

export const MIRROR = defineKind({
  name: 'mirror',
  format: 1,
  schema: (format) => z.object({ format, log: z.enum(LOGS), line: z.string(), hash: z.string() }),
});

/** Each copy's hash covers the one before it, so nothing is rebuilt from a mirror that was itself altered. */
function hashAfter(head: string, log: LogName, line: string): string {
  return hashText(head + log + line);
}

/** The copies up to the first that is out of place or altered, how many they are, and the last one's hash. */
export function readMirror(lines: readonly string[]): { copies: Lines; sound: number; head: string } {
  const mirror = { copies: { audit: [], ledger: [], history: [] } as Lines, sound: 0, head: '' };
  for (const text of lines) {
    const record = recordIn(text);
    refuseNewer(MIRROR, record);
    const copy = MIRROR.schema.safeParse(migrate(MIRROR, record)).data;
    if (!copy || copy.hash !== hashAfter(mirror.head, copy.log, copy.line)) break;
    mirror.copies[copy.log].push(copy.line);
    mirror.sound++;
    mirror.head = copy.hash;
  }
  return mirror;
}

/** What to append to a mirror that ends in `head`, and its head after that. */
export function mirrorText(lines: Lines, head = ''): { text: string; head: string } {
  const copies = LOGS.flatMap((log) =>
    lines[log].map((line) =>
      JSON.stringify({ format: MIRROR.format, log, line, hash: (head = hashAfter(head, log, line)) }),
    ),
  );
  return { text: textOf(copies), head };
}
