/** One event, for a structured log. It never holds a value from a site's data. */
export interface LogEntry {
  time: string;
  level: 'info' | 'warn' | 'error';
  event: string;
  [field: string]: unknown;
}

export type Log = (level: LogEntry['level'], event: string, fields?: Record<string, unknown>) => void;

export function logTo(onLog: ((entry: LogEntry) => void) | undefined): Log {
  return (level, event, fields) => onLog?.({ time: new Date().toISOString(), level, event, ...fields });
}
