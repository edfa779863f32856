import type { RefObject } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../core/src/entries/base.js';

/** Neither field is set while the task runs. */
export interface Outcome<T> {
  value?: T;
  error?: string;
}

/** Runs a task whenever its inputs change. An earlier task's outcome is never shown for later inputs. */
export function useTask<T>(task: () => T | Promise<T>, inputs: readonly unknown[]): Outcome<T> {
  const run = useMemo(() => ({}), inputs);
  const [latest, setLatest] = useState<Outcome<T> & { run?: object }>({});
  useEffect(() => {
    let current = true;
    const settle = (outcome: Outcome<T>): void => void (current && setLatest({ ...outcome, run }));
    Promise.resolve()
      .then(task)
      .then(
        (value) => settle({ value }),
        (error: unknown) => settle({ error: messageOf(error) }),
      );
    return () => void (current = false);
  }, [run]);
  return latest.run === run ? latest : {};
}

export interface Action {
  run: (task: () => unknown) => Promise<void>;
  busy: boolean;
  error?: string;
}

/** Runs what the user asked for, and keeps its error to be shown. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false });
  const run = async (task: () => unknown): Promise<void> => {
    setState({ busy: true });
    try {
      await task();
      setState({ busy: false });
    } catch (error) {
      setState({ busy: false, error: messageOf(error) });
    }
  };
  return { ...state, run };
}

/** Takes the keyboard to a view that has replaced the one it was in. */
export function useFocus<Target extends HTMLElement>(view?: unknown): RefObject<Target | null> {
  const target = useRef<Target | null>(null);
  useEffect(() => target.current?.focus(), [view]);
  return target;
}
