import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:fs';
import { open, realpath, type FileHandle } from 'node:fs/promises';
import { createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { hashText } from '../../core/src/entries/base.js';

/** It stays when the lock is freed: removing it would let two processes lock two files of one name. */
const LOCK_FILE = 'lock';

/** Flags that lock a file as it is opened. Node passes them on, but has no names for them. */
const O_EXLOCK = 0x20;
const UV_FS_O_EXLOCK = 0x10000000;
const LOCKING_OPEN: Partial<Record<NodeJS.Platform, number>> = {
  darwin: O_EXLOCK | constants.O_NONBLOCK,
  freebsd: O_EXLOCK | constants.O_NONBLOCK,
  openbsd: O_EXLOCK | constants.O_NONBLOCK,
  win32: UV_FS_O_EXLOCK,
};

export interface Lock {
  release: () => Promise<void>;
  /** Present if the lock holds against fewer processes than it should. */
  warning?: string;
}

/**
 * Node has no flock(2), so flock(1) takes the lock on a descriptor that it inherits. The lock belongs to the open
 * file, so it outlives that command and ends with this process.
 */
async function flock({ fd }: FileHandle): Promise<'held' | 'taken' | 'unavailable'> {
  const child = spawn('flock', ['-n', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', fd],
    env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? '/usr/local/bin'}` },
  });
  // BusyBox exits with 1 for every fault, and is silent only when another process has the lock.
  let complained = false;
  child.stderr?.on('data', () => (complained = true));
  const [status] = (await once(child, 'close').catch(() => [])) as unknown[];
  if (status === 0) return 'held';
  return status === 1 && !complained ? 'taken' : 'unavailable';
}

/** An abstract socket, which only one network namespace shares. Earlier releases take no other lock. */
async function takeName(folder: string): Promise<Server | undefined> {
  const server = createServer((socket) => socket.destroy()).unref();
  server.listen(`\0fedslice-${hashText(await realpath(folder)).slice(0, 24)}`);
  return once(server, 'listening').then(
    () => server,
    (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EADDRINUSE') throw error;
      return undefined;
    },
  );
}

/** Takes the system's lock on a file in the folder, which is freed however the process ends. Undefined if it is taken. */
export async function tryLock(folder: string): Promise<Lock | undefined> {
  const locking = LOCKING_OPEN[process.platform];
  const flags = constants.O_RDWR | constants.O_CREAT | (locking ?? 0);
  const file = await open(join(folder, LOCK_FILE), flags, 0o600).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EAGAIN' && error.code !== 'EBUSY') throw error;
  });
  if (!file) return undefined;
  if (locking) return { release: () => file.close() };

  let lock: Lock | undefined;
  try {
    const outcome = await flock(file);
    const name = outcome !== 'taken' && (await takeName(folder));
    if (!name) return undefined;
    lock = { release: () => Promise.all([once(name.close(), 'close'), file.close()]).then(() => undefined) };
    if (outcome === 'unavailable')
      lock.warning = `The command flock is missing, or cannot lock a file in ${folder}. A process in another container or on another machine is not kept out of the folder. Install util-linux, or use a local disk.`;
    return lock;
  } finally {
    if (!lock) await file.close();
  }
}
