import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button, Check, TextField } from '../ui/fields.js';

const MAX_SHOWN = 40;

interface ChoicesProps {
  legend: string;
  names: readonly string[];
  unticked: ReadonlySet<string>;
  onChange: (unticked: ReadonlySet<string>) => void;
}

/** A study may have thousands of columns, so a long list is searched. */
export function Choices({ legend, names, unticked, onChange }: ChoicesProps): VNode {
  const [search, setSearch] = useState('');
  const found = names.filter((name) => name.toLowerCase().includes(search.toLowerCase()));
  const set = (changed: readonly string[], ticked: boolean): void => {
    const next = new Set(unticked);
    for (const name of changed) next[ticked ? 'delete' : 'add'](name);
    onChange(next);
  };
  return (
    <fieldset>
      <legend>
        {legend} ({names.filter((name) => !unticked.has(name)).length} of {names.length})
      </legend>
      <div class="stack">
        {names.length > MAX_SHOWN && <TextField label="Search" value={search} onChange={setSearch} />}
        <div class="row choices">
          {found.slice(0, MAX_SHOWN).map((name) => (
            <Check
              key={name}
              label={name}
              value={!unticked.has(name)}
              onChange={(ticked) => set([name], ticked)}
            />
          ))}
          {found.length > MAX_SHOWN && <span class="muted">and {found.length - MAX_SHOWN} more</span>}
        </div>
        {names.length > MAX_SHOWN / 4 && (
          <div class="row">
            <Button onClick={() => set(found, true)}>Tick all {found.length}</Button>
            <Button onClick={() => set(found, false)}>Untick all {found.length}</Button>
          </div>
        )}
      </div>
    </fieldset>
  );
}
