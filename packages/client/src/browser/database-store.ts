import { openDB, type DBSchema, type IDBPTransaction } from 'idb';
import { deferred, InputError } from '../../../core/src/entries/base.js';
import type { Store } from '../../../core/src/entries/network.js';

type Content = string | Uint8Array;

/** A file is its start and then its additions, so that appending to a log does not rewrite it. */
interface Files extends DBSchema {
  starts: { key: string; value: Content };
  additions: { key: [name: string, place: number]; value: string };
}

const FORMAT = 1;
const BOTH: ['starts', 'additions'] = ['starts', 'additions'];
/** A page that was just reloaded may take a moment to let go. */
const LOCK_WAIT_MS = 2000;
const PROMPT_WAIT_MS = 15_000;

function additionsTo(name: string): IDBKeyRange {
  return IDBKeyRange.bound([name, 0], [name, Infinity]);
}

export function checkSecureContext(): void {
  if (isSecureContext) return;
  throw new InputError(
    'bad-option',
    'A browser keeps its cryptography from this page. Open it over https, or on localhost.',
  );
}

/** Asks the browser not to erase this origin's storage to free space, and says whether it agreed. */
export function persistStorage(): Promise<boolean> {
  // Some browsers put the question to the user, who may never answer.
  const unanswered = new Promise<boolean>((resolve) => setTimeout(resolve, PROMPT_WAIT_MS, false));
  return Promise.race([navigator.storage?.persist?.() ?? false, unanswered]).catch(() => false);
}

export interface DatabaseStore extends Store {
  /** Replaces all these entries, or none. */
  writeAll(files: Record<string, Content>): Promise<void>;
  close(): void;
}

/** A store in the IndexedDB of the page's origin. */
export async function databaseStore(folder: string): Promise<DatabaseStore> {
  const database = await openDB<Files>(`fedslice/${folder}`, FORMAT, {
    upgrade: (fresh) => BOTH.forEach((name) => fresh.createObjectStore(name)),
  }).catch((error: Error) => {
    const cause = error.name === 'VersionError' ? 'they need a newer fedslice' : error.message;
    throw new InputError('bad-file', `This browser cannot open the records "${folder}": ${cause}.`);
  });
  const change = async (
    steps: (files: IDBPTransaction<Files, typeof BOTH, 'readwrite'>) => Promise<unknown>,
  ): Promise<void> => {
    // By default a browser reports a write before it has reached the disk.
    const files = database.transaction(BOTH, 'readwrite', { durability: 'strict' });
    await Promise.all([steps(files), files.done]);
  };
  const replace = (entries: Record<string, Content | undefined>): Promise<void> =>
    change((files) => {
      const starts = files.objectStore('starts');
      return Promise.all(
        Object.entries(entries).flatMap(([name, content]) => [
          files.objectStore('additions').delete(additionsTo(name)),
          content === undefined ? starts.delete(name) : starts.put(content, name),
        ]),
      );
    });
  return {
    async read(name) {
      const files = database.transaction(BOTH);
      const [start, additions] = await Promise.all([
        files.objectStore('starts').get(name),
        files.objectStore('additions').getAll(additionsTo(name)),
      ]);
      if (start === undefined) return undefined;
      return new Uint8Array(await new Blob([start as BlobPart, additions.join('')]).arrayBuffer());
    },
    write: (name, content) => replace({ [name]: content }),
    writeAll: replace,
    append: (name, content) =>
      change(async (files) => {
        const [starts, additions] = [files.objectStore('starts'), files.objectStore('additions')];
        const [exists, last] = await Promise.all([
          starts.count(name),
          additions.openKeyCursor(additionsTo(name), 'prev'),
        ]);
        await (exists ? additions.add(content, [name, (last?.key[1] ?? 0) + 1]) : starts.put(content, name));
      }),
    remove: (name) => replace({ [name]: undefined }),
    list: () => database.getAllKeys('starts'),
    close: () => database.close(),
  };
}

export async function withRecords<T>(folder: string, read: (store: Store) => Promise<T>): Promise<T> {
  const store = await databaseStore(folder);
  return read(store).finally(() => store.close());
}

/** Holds the records against every other tab until `release` is called, or the page goes. */
export async function claimDatabase(
  folder: string,
): Promise<{ store: DatabaseStore; release: () => Promise<void> }> {
  checkSecureContext();
  const [granted, released] = [deferred(), deferred()];
  const held = navigator.locks.request(
    `fedslice/${folder}`,
    { signal: AbortSignal.timeout(LOCK_WAIT_MS) },
    () => {
      granted.resolve();
      return released.promise;
    },
  );
  await Promise.race([granted.promise, held]).catch(() => {
    throw new InputError(
      'bad-file',
      'Another tab of this browser is running this site. Use that tab, or close it.',
    );
  });
  const store = await databaseStore(folder).catch((error: unknown) => {
    released.resolve();
    throw error;
  });
  const release = async (): Promise<void> => {
    store.close();
    released.resolve();
    await held;
  };
  return { store, release };
}
