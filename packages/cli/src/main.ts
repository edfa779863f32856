#!/usr/bin/env node
import { CommanderError } from 'commander';
import { FederationError, InputError, messageOf } from '../../core/src/entries/base.js';
import { createProgram } from './program.js';
import { printable, withoutAddresses } from './text.js';

// A reader such as `head` may close the pipe early; that is not a fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.stderr.write(`error: cannot write the output (${error.code}).\n`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});

// A log that cannot be written must not stop a site or the coordinator.
process.stderr.on('error', () => undefined);

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    process.stderr.write(`error: ${printable(withoutAddresses(messageOf(error)))}\n`);
    const turnedDown = error instanceof FederationError && ['denied', 'refused'].includes(error.code);
    process.exitCode = error instanceof InputError || turnedDown ? 2 : 1;
  }
}
