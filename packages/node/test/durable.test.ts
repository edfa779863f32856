import { readdirSync, readFileSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { scratch } from '../../../test/support/cli.js';

const { folder, path } = scratch();

/** The store as it runs on another system, over the real files. `calls` lists its flushes and how it opens files. */
async function on(platform, { rename, open } = {}) {
  const real = await vi.importActual('node:fs/promises');
  const calls = [];
  vi.resetModules();
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  vi.doMock('node:timers/promises', () => ({ setTimeout: async () => {} }));
  vi.doMock('node:fs/promises', () => ({
    ...real,
    rename: async (...args) => (rename?.(), real.rename(...args)),
    async open(name, flags, mode) {
      const file = await real.open(name, open?.(flags) ?? flags, mode);
      for (const flush of ['sync', 'datasync']) file[flush] = async () => void calls.push(`${flush} ${name}`);
      return file;
    },
  }));
  return { calls, ...(await import('../src/folder-store.js')) };
}

afterEach(() => {
  vi.restoreAllMocks();
  for (const name of ['node:fs/promises', 'node:timers/promises']) vi.doUnmock(name);
  vi.resetModules();
});

function failing(code, times) {
  return vi.fn(() => {
    if (times-- > 0) throw Object.assign(new Error(code), { code });
  });
}

describe('a durable write', () => {
  it('on macOS flushes each append, since O_SYNC leaves it in the drive', async () => {
    const { calls, folderStore } = await on('darwin');
    const store = folderStore(folder);
    for (const line of ['a\n', 'b\n']) await store.append('log', line);
    await store.close();
    expect(calls).toEqual([`sync ${folder}`, `datasync ${path('log')}`, `datasync ${path('log')}`]);
  });

  it('flushes the names of new folders and of a removed file', async () => {
    const { calls, claimFolder } = await on('darwin', { open: (flags) => (flags === 'r' ? 'r' : 'a') });
    const { store, release } = await claimFolder(path('a/b'));
    await store.remove('gone');
    await release();
    expect(calls).toEqual([path('a'), folder, path('a/b')].map((name) => `sync ${name}`));
  });

  it('is not begun once the store is closed', async () => {
    const store = (await on('linux')).folderStore(folder);
    await store.close();
    for (const change of [store.append, store.write, store.remove])
      await expect(change('late', 'text')).rejects.toThrow('is closed');
  });

  it.each(['EPERM', 'EACCES', 'EBUSY'])('on Windows renames again after %s', async (code) => {
    const { folderStore } = await on('win32', { rename: failing(code, 3) });
    await folderStore(folder).write('file', code);
    expect(readFileSync(path('file'), 'utf8')).toBe(code);
  });

  it.each([
    ['win32', 'EPERM', Infinity],
    ['win32', 'ENOSPC', 1],
    ['linux', 'EPERM', 1],
  ])('on %s gives up on %s, and leaves no part behind', async (platform, code, times) => {
    const { folderStore } = await on(platform, { rename: failing(code, times) });
    await expect(folderStore(folder).write('never', 'text')).rejects.toThrow(code);
    expect(readdirSync(folder).filter((name) => name.startsWith('never'))).toEqual([]);
  });
});

it.each([
  ['darwin', 0x20, 'EAGAIN'],
  ['win32', 0x10000000, 'EBUSY'],
])('on %s a folder is locked as its lock file is opened', async (platform, flag, code) => {
  const taken = failing(code, Infinity);
  const { claimFolder } = await on(platform, { open: (flags) => (flags & flag ? taken() : undefined) });
  await expect(claimFolder(folder)).rejects.toThrow('Another fedslice process');
});
