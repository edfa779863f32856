import type { VNode } from 'preact';
import { TextField } from './fields.js';
import { Note } from './layout.js';

const GIVEN = document.querySelector<HTMLMetaElement>('meta[name=coordinator]')?.content;

/** The one coordinator that this copy of the page may reach, if it was given one. */
export const PINNED = GIVEN ? new URL(GIVEN, location.href).href : undefined;

export function ServerField({
  value,
  onChange,
}: {
  value: string;
  onChange: (server: string) => void;
}): VNode {
  if (PINNED)
    return (
      <p class="muted">
        Coordinator: <code>{PINNED}</code>
      </p>
    );
  return (
    <TextField
      label="Coordinator"
      hint="Its address, starting with https://"
      value={value}
      onChange={onChange}
    />
  );
}

export function TrustNote({ entrusted }: { entrusted: string }): VNode {
  return (
    <Note tone="warn">
      {GIVEN === './' &&
        `This page comes from the coordinator, so you trust its code with ${entrusted}. To avoid that, have your own institution host the page.`}
    </Note>
  );
}

export function formatTime(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}
