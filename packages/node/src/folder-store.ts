import { readdir, readFile, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../core/src/entries/base.js';
import type { Store } from '../../core/src/entries/network.js';
import { appendToLog, createFolder, openLog, removeFile, replaceFile } from './durable.js';
import { tryLock, type Lock } from './folder-lock.js';

const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

/** A store in a folder whose files only their owner can read. Whoever appends to it must close it. */
export function folderStore(folder: string): Store & { close(): Promise<void> } {
  const logs = new Map<string, Promise<FileHandle>>();
  const closeLog = async (name: string): Promise<void> => {
    const log = logs.get(name);
    logs.delete(name);
    await log?.then(
      (file) => file.close(),
      () => undefined,
    );
  };
  let closed = false;
  // A late write would come after the lock is freed, when the folder may be another process's.
  const checkOpen = (): void => {
    if (closed) throw new Error(`The state folder ${folder} is closed.`);
  };
  return {
    read: (name) =>
      readFile(join(folder, name)).catch((error: NodeJS.ErrnoException) => {
        if (error.code === 'ENOENT') return undefined;
        throw error;
      }),
    async write(name, content) {
      checkOpen();
      await closeLog(name);
      await replaceFile(join(folder, name), content, PRIVATE_FILE);
    },
    async append(name, content) {
      checkOpen();
      const log = logs.get(name) ?? openLog(join(folder, name), PRIVATE_FILE);
      logs.set(name, log);
      await appendToLog(await log, content);
    },
    async remove(name) {
      checkOpen();
      await closeLog(name);
      await removeFile(join(folder, name));
    },
    list: () => readdir(folder),
    async close() {
      closed = true;
      await Promise.all([...logs.keys()].map(closeLog));
    },
  };
}

/** A process that was just killed may take a moment to let go. */
const LOCK_TRIES = 10;

/** Makes the folder if need be, and holds it against every other process until `release` is called. */
export async function claimFolder(folder: string): Promise<Lock & { store: Store }> {
  const unusable = (error: NodeJS.ErrnoException): never => {
    throw new InputError('bad-file', `Cannot use ${folder} as the state folder (${error.code}).`);
  };
  await createFolder(folder, PRIVATE_FOLDER).catch(unusable);
  for (let tries = 0; tries < LOCK_TRIES; tries++) {
    const lock = await tryLock(folder).catch(unusable);
    if (lock) {
      const store = folderStore(folder);
      return { ...lock, store, release: () => store.close().finally(lock.release) };
    }
    await sleep(100);
  }
  throw new InputError(
    'bad-file',
    `Another fedslice process is using the state folder ${folder}. Stop it, or use another folder.`,
  );
}
