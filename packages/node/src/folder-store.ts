import { mkdir, open, readdir, readFile, realpath, rm, type FileHandle } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../core/src/errors.js';
import { hashText } from '../../core/src/network/hex.js';
import type { Store } from '../../core/src/network/store.js';
import { replaceFile, syncFolder } from './durable.js';

const PRIVATE_FILE = 0o600;

/** A store in a folder whose files only their owner can read. Whoever appends to it must close it. */
export function folderStore(folder: string): Store & { close(): Promise<void> } {
  // Logs stay open, and synchronous, so that a durable record is a single call.
  const logs = new Map<string, Promise<FileHandle>>();
  const openLog = async (name: string): Promise<FileHandle> => {
    const file = await open(join(folder, name), 'as', PRIVATE_FILE);
    await syncFolder(folder);
    return file;
  };
  const closeLog = async (name: string): Promise<void> => {
    const log = logs.get(name);
    logs.delete(name);
    await log?.then(
      (file) => file.close(),
      () => undefined,
    );
  };
  return {
    read: (name) =>
      readFile(join(folder, name)).catch((error: NodeJS.ErrnoException) => {
        if (error.code === 'ENOENT') return undefined;
        throw error;
      }),
    write: (name, content) =>
      closeLog(name).then(() => replaceFile(join(folder, name), content, PRIVATE_FILE)),
    async append(name, content) {
      const log = logs.get(name) ?? openLog(name);
      logs.set(name, log);
      await (await log).writeFile(content);
    },
    remove: (name) => closeLog(name).then(() => rm(join(folder, name), { force: true })),
    list: () => readdir(folder),
    close: () => Promise.all([...logs.keys()].map(closeLog)).then(() => undefined),
  };
}

/** A local socket's name. The system frees it when its process dies, which a file with a pid cannot promise. */
function lockAddress(folder: string): string {
  const name = `fedslice-${hashText(folder).slice(0, 24)}`;
  if (process.platform === 'linux') return `\0${name}`;
  return process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : join(tmpdir(), name);
}

function tryListen(address: string): Promise<Server | undefined> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.once('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error),
    );
    server.listen(address, () => resolve(server));
  });
}

/** Where the name is a file, one that nobody answers on is a dead process's. */
async function clearIfStale(address: string): Promise<void> {
  if (!address.startsWith(tmpdir())) return;
  const answered = await new Promise((resolve) => {
    const socket = connect(address, () => resolve(socket.destroy())).once('error', () => resolve(undefined));
  });
  if (!answered) await rm(address, { force: true });
}

/** A process that was just killed may take a moment to let go. */
const LOCK_TRIES = 10;

/** Makes the folder if need be, and holds it against every other process until `release` is called. */
export async function claimFolder(folder: string): Promise<{ store: Store; release: () => Promise<void> }> {
  await mkdir(folder, { recursive: true, mode: 0o700 }).catch((error: NodeJS.ErrnoException) => {
    throw new InputError('bad-file', `Cannot use ${folder} as the state folder (${error.code}).`);
  });
  const address = lockAddress(await realpath(folder));
  for (let tries = 0; tries < LOCK_TRIES; tries++) {
    const lock = await tryListen(address);
    if (lock) {
      const store = folderStore(folder);
      return {
        store,
        release: () => store.close().then(() => new Promise((resolve) => lock.close(() => resolve()))),
      };
    }
    await clearIfStale(address);
    await sleep(100);
  }
  throw new InputError(
    'bad-file',
    `Another fedslice process is using the state folder ${folder}. Stop it, or use another folder.`,
  );
}
