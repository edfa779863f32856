export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** It means the same whatever standard_conforming_strings is. */
export function textLiteral(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}

export function numberLiteral(value: number): string {
  return Number.isNaN(value) ? 'NULL::float8' : `'${value}'::float8`;
}

/** Of a subject that takes few values: one as a literal, what it becomes, and how many rows have it. */
export interface Case {
  literal: string;
  value: number;
  count: number;
}

/** CASE, and not COALESCE or NULLIF, which postgres_fdw does not send to a shard. */
export function caseOf(subject: string, cases: readonly Case[], atNull = NaN): string {
  const groups = new Map<number, string[]>();
  for (const { literal, value } of cases) if (!groups.get(value)?.push(literal)) groups.set(value, [literal]);
  const [[usual] = [NaN], ...others] = [...groups].sort((a, b) => b[1].length - a[1].length);
  const branches = others.map(
    ([value, literals]) => ` WHEN ${subject} IN (${literals.join(', ')}) THEN ${numberLiteral(value)}`,
  );
  return `CASE WHEN ${subject} IS NULL THEN ${numberLiteral(atNull)}${branches.join('')} ELSE ${numberLiteral(usual)} END`;
}
