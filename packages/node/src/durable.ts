/**
 * Writes that survive a power cut. On macOS only F_FULLFSYNC empties the drive's cache (see its fsync(2)). libuv
 * issues that for `sync` and `datasync` (uv__fs_fsync in src/unix/fs.c), and not for a write under O_SYNC.
 */
import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, type FileHandle } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Windows refuses to replace or remove a file that a virus scanner has open, which graceful-fs has seen last a minute. */
const IN_USE = { codes: ['EPERM', 'EACCES', 'EBUSY'], patienceMs: 60_000, longestPauseMs: 250 };

async function onceFree(change: () => Promise<void>): Promise<void> {
  for (let waitedMs = 0; ;) {
    try {
      return await change();
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      if (process.platform !== 'win32' || !IN_USE.codes.includes(code) || waitedMs >= IN_USE.patienceMs)
        throw error;
    }
    const pauseMs = Math.min(IN_USE.longestPauseMs, 10 + waitedMs);
    await sleep(pauseMs);
    waitedMs += pauseMs;
  }
}

/** Makes a change of a folder's names durable. Node cannot do this on Windows. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** Never replaces a file. */
export async function createFile(path: string, content: string | Uint8Array, mode?: number): Promise<void> {
  const file = await open(path, 'wx', mode);
  try {
    await file.writeFile(content);
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** A reader, or a restart after a crash, sees the old file or the new one and never a part. */
export async function replaceFile(path: string, content: string | Uint8Array, mode?: number): Promise<void> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    await createFile(temporary, content, mode);
    await onceFree(() => rename(temporary, path));
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  await syncFolder(dirname(path));
}

export async function removeFile(path: string): Promise<void> {
  await onceFree(() => rm(path, { force: true }));
  await syncFolder(dirname(path));
}

/** With any parents that it lacks. */
export async function createFolder(path: string, mode: number): Promise<void> {
  const first = await mkdir(resolve(path), { recursive: true, mode });
  for (let made = resolve(path); first && made.startsWith(first); made = dirname(made))
    await syncFolder(dirname(made));
}

/** A log stays open, and synchronous, so that a durable record is a single call where the system allows. */
export async function openLog(path: string, mode: number): Promise<FileHandle> {
  const file = await open(path, 'as', mode);
  await syncFolder(dirname(path));
  return file;
}

export async function appendToLog(log: FileHandle, content: string): Promise<void> {
  await log.writeFile(content);
  if (process.platform === 'darwin') await log.datasync();
}
