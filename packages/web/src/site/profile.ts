/** What the page remembers between visits. The site's own records are apart, under its key. */
import * as z from 'zod';
import { checkSecureContext, databaseStore } from '../../../client/src/browser/database-store.js';
import { defineKind, migrate } from '../../../core/src/entries/base.js';
import {
  checkIdentity,
  checkStudy,
  readStored,
  type Identity,
  type Store,
  type Study,
} from '../../../core/src/entries/network.js';

export const PROFILE = defineKind({
  name: 'profile',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      identity: z.custom<Identity>().optional(),
      study: z.custom<Study>().optional(),
      server: z.string(),
      /** The forms, as typed. */
      reading: z.record(z.string(), z.string()),
      rules: z.record(z.string(), z.string()),
      /** It takes the place of the rules. */
      policyFile: z.strictObject({ name: z.string(), policy: z.unknown() }).optional(),
      keepFile: z.boolean(),
    }),
});
export type Profile = z.infer<typeof PROFILE.schema>;

export const KEPT = defineKind({
  name: 'record of the kept file',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      name: z.string(),
      profile: z.preprocess((profile) => migrate(PROFILE, profile), PROFILE.schema),
    }),
});

const FRESH: Profile = { format: PROFILE.format, server: '', reading: {}, rules: {}, keepFile: true };

export function recordsOf({ publicKey }: Identity): string {
  return `site-${publicKey}`;
}

export class ProfileStore {
  readonly #store: Store;

  private constructor(store: Store) {
    this.#store = store;
  }

  /** Each copy of the page has its own, so one host can serve several studies. */
  static async open(): Promise<ProfileStore> {
    checkSecureContext();
    return new ProfileStore(await databaseStore(`page${location.pathname}`));
  }

  /** A page rejoins with the file and the settings with which it joined, whatever another tab has typed since. */
  async read(): Promise<{ stored: Profile; kept?: File }> {
    const joined = await readStored(this.#store, 'kept.json', KEPT);
    const bytes = joined && (await this.#store.read('kept.data'));
    const profile =
      (bytes && joined.profile) ?? (await readStored(this.#store, 'profile.json', PROFILE)) ?? FRESH;
    const { identity, study } = profile;
    return {
      stored: {
        ...profile,
        identity: identity && checkIdentity(identity),
        study: study && checkStudy(study),
      },
      kept: bytes && new File([bytes as BlobPart], joined.name),
    };
  }

  /** Only the changed fields are written over, so a tab left open cannot undo a key that another has made. */
  change(changes: Partial<Profile>): Promise<void> {
    return navigator.locks
      .request('fedslice/profile', async () => {
        const stored = (await readStored(this.#store, 'profile.json', PROFILE)) ?? FRESH;
        if (changes.identity && stored.identity && stored.identity.publicKey !== changes.identity.publicKey)
          throw new Error('This browser already has a key, from another tab. Reload the page to see it.');
        await this.#store.write('profile.json', JSON.stringify({ ...stored, ...changes }));
      })
      .then();
  }

  /** The copy of the data with which a reloaded page rejoins. It exists only while the site is joined. */
  async keepFile(file: File, profile: Profile): Promise<void> {
    await this.#store.write('kept.data', new Uint8Array(await file.arrayBuffer()));
    await this.#store.write('kept.json', JSON.stringify({ format: KEPT.format, name: file.name, profile }));
  }

  async dropFile(): Promise<void> {
    await this.#store.remove('kept.data');
    await this.#store.remove('kept.json');
  }
}
