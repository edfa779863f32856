import type { ComponentChildren, VNode } from 'preact';

type Children = { children?: ComponentChildren };
export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export function Frame({
  name,
  aside,
  children,
}: Children & { name: string; aside?: ComponentChildren }): VNode {
  return (
    <>
      <header class="masthead">
        <div class="row">
          <span class="brand">fedslice</span>
          <span class="muted">{name}</span>
          <span class="row end">{aside}</span>
        </div>
      </header>
      <main>{children}</main>
    </>
  );
}

export function Card({ title, urgent, children }: Children & { title: string; urgent?: boolean }): VNode {
  return (
    <section class={urgent ? 'card urgent' : 'card'} aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

/** A screen reader announces a bad one at once. */
export function Note({ tone, children }: Children & { tone: Tone }): VNode | null {
  return children ? (
    <p class={`note ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      {children}
    </p>
  ) : null;
}

export function Badge({ tone, children }: Children & { tone: Tone }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Bullets({ items }: { items: readonly string[] }): VNode | null {
  return items.length > 0 ? (
    <ul>
      {items.map((item) => (
        <li>{item}</li>
      ))}
    </ul>
  ) : null;
}

/** `facts` are a few large figures side by side, and `terms` a line each. */
export function Definitions({
  kind,
  of,
}: {
  kind: 'facts' | 'terms';
  of: Record<string, ComponentChildren>;
}): VNode {
  const pairs = Object.entries(of).map(([term, value]) => (
    <>
      <dt>{term}</dt>
      <dd>{value}</dd>
    </>
  ));
  return <dl class={kind}>{kind === 'facts' ? pairs.map((pair) => <div>{pair}</div>) : pairs}</dl>;
}

interface TableProps {
  label: string;
  header: readonly string[];
  rows: readonly (readonly ComponentChildren[])[];
  /** Whether a column holds numbers. By default all but the first do. */
  numeric?: (column: number) => boolean;
  short?: boolean;
}

/** It scrolls by itself on a narrow screen, also by keyboard. */
export function DataTable({ label, header, rows, numeric = (j) => j > 0, short }: TableProps): VNode {
  const kind = (j: number): string | undefined => (numeric(j) ? 'number' : undefined);
  return (
    <div class={short ? 'scroll short' : 'scroll'} role="group" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {header.map((name, j) => (
              <th scope="col" class={kind(j)}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr>
              {row.map((cell, j) => (
                <td class={kind(j)}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
