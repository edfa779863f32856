export const CLEAR_LINE = '\r\u001b[K';

/** Shows control characters as escapes, so that a name from a file cannot steer the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u{${character.charCodeAt(0).toString(16)}}`,
  );
}

/** A database's address may hold a password, and an error may quote any argument. */
export function withoutAddresses(text: string): string {
  return text.replace(/(postgres[\w+]*:\/\/)(.*@|\S*password=)\S*/gi, '$1…');
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

export function printNotice(message: string): void {
  // On a terminal it takes the place of the progress line.
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  process.stderr.write(`notice: ${printable(message)}\n`);
}

/** Indented columns: the first `textColumns` flush left, the others flush right. */
export function alignColumns(rows: readonly (readonly string[])[], textColumns = 1): string[] {
  const widths = rows[0].map((_, j) => rows.reduce((most, row) => Math.max(most, row[j].length), 0));
  return rows.map((row) =>
    `  ${row.map((cell, j) => (j < textColumns ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join('  ')}`.trimEnd(),
  );
}

/** Breaks text at spaces into lines of about 100 characters. */
export function wrap(text: string, first = '', rest = ' '.repeat(first.length)): string[] {
  const lines = text.match(/\S.{0,95}(?=\s|$)|\S+/gs) ?? [];
  return lines.map((line, i) => (i === 0 ? first : rest) + line);
}
