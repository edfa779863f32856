const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Calls `stop` at the first signal to stop. A second one ends the process at once, as it would by default. */
export function onStopSignal(stop: () => void): void {
  const handler = (): void => {
    for (const signal of SIGNALS) process.off(signal, handler);
    stop();
  };
  for (const signal of SIGNALS) process.on(signal, handler);
}
