/**
 * The types of a built-in method's options and model, derived from its schema and its `fit`. Programs that were
 * written before these must still compile, so they refuse only what is certainly wrong.
 */
import type { z } from 'zod';
import type { BUILT_IN } from '../methods/built-in.js';
import type { Model } from '../model/model.js';
import type { FitOptions } from './options.js';

/** Without its index signature. */
type Declared<T> = { [Key in keyof T as string extends Key ? never : Key]: T[Key] };
type KeysOf<Union> = Union extends unknown ? keyof Declared<Union> & string : never;
/** Undefined for a member that lacks the key. */
type ValueOf<Union, Key> = Union extends unknown ? (Key extends keyof Union ? Union[Key] : undefined) : never;

type Methods = Declared<{ [Method in (typeof BUILT_IN)[number] as Method['name']]: Method }>;
type MethodName = keyof Methods;
type PrivateName = Extract<Methods[MethodName], { private: true }>['name'];

type InputOf<Name extends MethodName> = z.input<Methods[Name]['options']>;
type OutputOf<Name extends MethodName> =
  Methods[Name]['options'] extends z.ZodType<infer Options> ? Options : never;
type DiagnosticsOf<Name extends MethodName> = Awaited<ReturnType<Methods[Name]['fit']>>['diagnostics'];

type DefaultName<Given> =
  ValueOf<Given, 'resume'> extends undefined
    ? ValueOf<Given, 'epsilon'> extends undefined
      ? 'fedssir'
      : 'dp-sir'
    : string;

/** The method that the options select, as far as their type shows. */
type NameOf<Given> =
  | Exclude<ValueOf<Given, 'method'>, undefined>
  | (undefined extends ValueOf<Given, 'method'> ? DefaultName<Given> : never);

/** A spread of a `Record` leaves no trace in a type, so options that show no method may yet have any. */
type PossibleNames<Given> =
  undefined extends ValueOf<Given, 'method'>
    ? NameOf<Given> | (ValueOf<Given, 'epsilon'> extends number ? PrivateName : MethodName)
    : NameOf<Given>;

type Primitive = string | number | boolean | bigint | symbol | null | undefined;

/** Includes true if some value has both types. */
type Overlap<Value, Wanted> = Value extends Primitive
  ? [Value & Extract<Wanted, Primitive>] extends [never]
    ? false
    : true
  : Value extends readonly (infer Item)[]
    ? Wanted extends readonly (infer WantedItem)[]
      ? MayBe<Item, WantedItem>
      : false
    : true;
type MayBe<Value, Wanted> = [Value] extends [never] ? true : Overlap<Value, Wanted>;

/** A resumed fit takes null, like undefined, as no option. */
type Unset<Given> = ValueOf<Given, 'resume'> extends undefined ? undefined : null | undefined;

type OwnKeys<Given, Common> = Exclude<KeysOf<Given>, KeysOf<Common>>;

type WrongKeys<Given, Input, Keys> = Keys extends keyof Given
  ? true extends MayBe<Given[Keys], ValueOf<Input, Keys> | Unset<Given>>
    ? never
    : Keys
  : never;

/** Includes true if one of the methods may take the options. Nothing is known of a plugin's. */
type Suits<Given, Common, Name> = Name extends MethodName
  ? [WrongKeys<Given, InputOf<Name>, OwnKeys<Given, Common>>] extends [never]
    ? true
    : false
  : true;
type MayRun<Given, Common> = Given extends unknown ? Suits<Given, Common, PossibleNames<Given>> : never;

/**
 * Inside a generic function, a conditional type stays open and takes no value. A lookup by an open key falls to the
 * index signature, which takes all.
 */
interface Verdicts {
  wrong: never;
  [other: string]: unknown;
}

/** What an editor offers, and what an error is worded against. An editor would offer the words too, but for the tuple. */
type Expected<Given, Common, Name = NameOf<Given>> = [Name] extends [MethodName]
  ? InputOf<Name> & {
      [Key in keyof Given as Exclude<Key & OwnKeys<Given, Common>, KeysOf<InputOf<Name>>>]?: [
        `${Name} has no option ${Key & string}`,
      ];
    }
  : unknown;

/** The given options, unless their method would certainly refuse them. `Common` has those of every method. */
export type CheckedOptions<Given, Common = FitOptions> =
  | (Given & Verdicts[[MayRun<Given, Common>] extends [false] ? 'wrong' : string])
  | (Common & Expected<Given, Common>);

type KnownName<Given> = [NameOf<Given>] extends [MethodName] ? NameOf<Given> : string;

/** A lookup, for the same reason as {@link Verdicts}. */
type FieldNames = {
  [Name in MethodName]: {
    options: Partial<Record<KeysOf<OutputOf<Name>>, unknown>>;
    diagnostics: Partial<Record<KeysOf<DiagnosticsOf<Name>>, unknown>>;
  };
} & Record<string, unknown>;

/**
 * A {@link Model}, interchangeable with any other, that lists the names of its method's options and diagnostics.
 * {@link ModelOf} gives their values types too.
 */
export type FittedModel<Given> = Model & FieldNames[KnownName<Given>];

/**
 * A model of one built-in method, with the types of its options and diagnostics.
 *
 * @example
 * const { diagnostics } = (await fit(data, { method: 'pca' })) as ModelOf<'pca'>;
 */
export type ModelOf<Name extends MethodName> = Model & {
  method: Name;
  options: OutputOf<Name>;
  diagnostics: DiagnosticsOf<Name>;
};
