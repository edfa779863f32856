import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { optionFromText, type OptionSchema } from '../../../core/src/entries/fit.js';

interface Labelled {
  label: string;
  hint?: string;
}

interface Bound<T> extends Labelled {
  value: T;
  onChange: (value: T) => void;
}

function Field({
  label,
  hint,
  control,
}: Labelled & { control: (ids: { id: string; 'aria-describedby'?: string }) => VNode }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({ id, 'aria-describedby': hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

/** With `settled`, a change counts only once the field is left. */
export function TextField({
  value,
  onChange,
  placeholder,
  settled,
  ...named
}: Bound<string> & { placeholder?: string; settled?: boolean }): VNode {
  const changed = (event: { currentTarget: HTMLInputElement }): void => onChange(event.currentTarget.value);
  const binding = settled ? { defaultValue: value, onChange: changed } : { value, onInput: changed };
  // A spell checker may send what is typed to its maker.
  return (
    <Field
      {...named}
      control={(ids) => (
        <input {...ids} {...binding} placeholder={placeholder} spellcheck={false} autocomplete="off" />
      )}
    />
  );
}

export function SelectField({
  value,
  onChange,
  choices,
  ...named
}: Bound<string> & { choices: readonly (readonly [value: string, text: string])[] }): VNode {
  return (
    <Field
      {...named}
      control={(ids) => (
        <select {...ids} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
          {choices.map(([choice, text]) => (
            <option value={choice}>{text}</option>
          ))}
        </select>
      )}
    />
  );
}

export function FileField({ onPick, ...named }: Labelled & { onPick: (file: File) => void }): VNode {
  const picked = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    const file = currentTarget.files?.[0];
    if (file) onPick(file);
  };
  // Emptied, so that a file which was mended can be picked again.
  return (
    <Field
      {...named}
      control={(ids) => (
        <input {...ids} type="file" onChange={picked} onClick={(event) => (event.currentTarget.value = '')} />
      )}
    />
  );
}

export function Check({ label, hint, value, onChange }: Bound<boolean>): VNode {
  return (
    <label class="check">
      <input type="checkbox" checked={value} onChange={(event) => onChange(event.currentTarget.checked)} />
      <span>
        {label}
        {hint && <small>{hint}</small>}
      </span>
    </label>
  );
}

/**
 * One that is `off` keeps the keyboard's focus, which a disabled one would lose. The second half of a double click is
 * ignored, since it may land on the next job's button.
 */
export function Button({
  onClick,
  primary,
  off,
  label,
  children,
}: {
  onClick?: () => unknown;
  primary?: boolean;
  off?: boolean;
  label?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <button
      type={onClick ? 'button' : 'submit'}
      class={primary ? 'primary' : undefined}
      aria-label={label}
      aria-disabled={off}
      onClick={(event) => (off || event.detail > 1 ? event.preventDefault() : void onClick?.())}
    >
      {children}
    </button>
  );
}

export function Form({
  onSubmit,
  children,
}: {
  onSubmit: () => unknown;
  children: ComponentChildren;
}): VNode {
  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault();
        void onSubmit();
      }}
    >
      {children}
    </form>
  );
}

export type Schemas = Record<string, OptionSchema>;
/** As typed, by option. An empty one leaves the default. */
export type Texts = Record<string, string>;

export function SchemaFields({
  schemas,
  texts,
  onChange,
  settled,
}: {
  schemas: Schemas;
  texts: Texts;
  onChange: (texts: Texts) => void;
  settled?: boolean;
}): VNode {
  const fields = Object.entries(schemas).map(([name, schema]) => {
    const fallback = schema.default === undefined ? '' : JSON.stringify(schema.default).replaceAll('"', '');
    const common = {
      label: schema.title ?? name,
      hint:
        [schema.description, schema.type === 'array' && 'separate them with commas']
          .filter(Boolean)
          .join('; ') || undefined,
      value: texts[name] ?? '',
      onChange: (text: string) => onChange({ ...texts, [name]: text }),
    };
    const values = (schema.type === 'boolean' ? [true, false] : schema.enum)?.map(String);
    if (!values) return <TextField key={name} {...common} placeholder={fallback} settled={settled} />;
    const others = values.filter((value) => value !== fallback).map((value) => [value, value] as const);
    return <SelectField key={name} {...common} choices={[['', fallback || 'automatic'], ...others]} />;
  });
  return <div class="fields">{fields}</div>;
}

export function optionsFrom(schemas: Schemas, texts: Texts): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(schemas).flatMap(([name, schema]) => {
      const text = texts[name]?.trim();
      return text ? [[name, optionFromText(schema, text)]] : [];
    }),
  );
}
